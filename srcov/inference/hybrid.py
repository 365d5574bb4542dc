"""The limit law of a measure's hybrid statistic.

For R or the orthant measure that statistic is a multiple of HSIC. This module finds the two kernels and the multiple,
`hybrid_kernels` centres the kernels, and `hybrid_spectra` gives the law.
"""

from dataclasses import replace

import numpy as np

from ..data.sample import Sample, distinct_rows
from ..errors import Undecided
from ..estimators import timings
from ..estimators.kernels.centred import CentredKernel
from ..estimators.kernels.entries import entries_of, pass_seconds
from ..estimators.kernels.kernel_pairs import KERNEL_OF, Kernel, one_of_each
from ..language.measures.algebra import Dims, Measure
from ..runtime.work import SERIAL, Work
from ..theory.proofs.recognition import known_form
from .approximation import Approximation, Normal
from .hybrid_spectra import permutation_law


def centred_kernel(kernel: Kernel, ranks: np.ndarray, work: Work) -> CentredKernel:
    """The kernel of one side."""
    rows = distinct_rows(ranks)
    return CentredKernel(entries_of(kernel.of_ranks(ranks).of_rows(one_of_each(rows))), rows, work)


def hybrid_law(measure: Measure, sample: Sample, work: Work = SERIAL) -> Approximation:
    """The null law of the hybrid statistic for this sample's margins. Raises `Undecided` for a sum of several forms."""
    known = known_form(measure, sample.dims)
    if known is None:
        raise Undecided("it is the hybrid statistic of a sum of different measures")
    form, factor = known
    if form.is_zero:
        return Approximation(Normal(0))
    if form.kind not in KERNEL_OF:
        raise Undecided('only R and "orthant" have a hybrid statistic')
    kernel = KERNEL_OF[form.kind]
    sample = sample.select(*form.columns)
    law = permutation_law(centred_kernel(kernel, sample.x, work), centred_kernel(kernel, sample.y, work))
    return replace(law, scale=law.scale * float(factor * kernel.factor))


def hybrid_seconds(rows: int, dims: Dims) -> float:
    """The time that `hybrid_law` takes on so many distinct rows."""
    return 4 * (timings.FLOAT_KERNELS.call + pass_seconds(rows, dims[0]) + pass_seconds(rows, dims[1]))
