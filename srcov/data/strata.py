"""Group labels, which unlike observations need no order."""

from typing import Any

import numpy as np

from .columns import is_absent
from .ranks import dense_ranks
from .sample import Sample, check_paired


def read_strata(strata: Any, sample: Sample, **given: Any) -> np.ndarray:
    """Dense codes for the rows that `sample` kept. Several columns of labels are crossed."""
    labels = np.array(strata.to_list() if hasattr(strata, "to_list") else strata, object)
    if labels.ndim not in (1, 2):
        raise TypeError(f"strata must have a label for each row, not be {strata!r}")
    for name, data in given.items():
        check_paired(
            (name, data, sample.n if sample.kept is None else len(sample.kept)), ("strata", strata, len(labels))
        )
    absent = np.frompyfunc(is_absent, 1, 1)(labels).astype(bool) | np.ma.getmask(strata)
    rows = np.arange(len(labels)) if sample.kept is None else np.flatnonzero(sample.kept)
    if absent[rows].any():
        raise ValueError(f"strata has a missing label at position {rows[np.nonzero(absent[rows])[0][0]]}")
    codes: dict[Any, int] = {}
    keys = labels[rows] if labels.ndim == 1 else map(tuple, labels[rows])
    return dense_ranks(np.array([codes.setdefault(key, len(codes)) for key in keys], np.int64))
