"""What a result says of how it came about: the measure, the columns, the design, and the rows that were left out."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ..data.design import Design
from ..data.sample import Sample
from ..errors import NoPowerWarning, as_typed, warn
from ..language.measures.algebra import Dims, Measure
from ..language.measures.patterns import PatternSum
from ..tables import without_controls
from ..theory.certificates.proved import ProvedMeasure
from ..theory.proofs.recognition import catalogue_name, known_form
from .method import counted

MISSING = "with a missing value"
_MOST_LOST_TO_STRATA = 0.1
_MOST_NAMES = 6
_LONGEST_DECLARATION = 80


@dataclass(frozen=True)
class Study:
    """`left_out` gives the number of rows for each reason.

    The columns' names are in `x` and `y`, or for one table in `columns`. They are empty if the data had none.
    """

    measure: str = ""
    design: str = ""
    x: tuple[Any, ...] = ()
    y: tuple[Any, ...] = ()
    columns: tuple[Any, ...] = ()
    left_out: dict[str, int] = field(default_factory=dict)

    @classmethod
    def of(cls, measure: Measure, dims: Dims, sample: Sample, design: Design) -> "Study":
        study = cls(measure_text(measure, dims), design_text(design), *sample.names)
        return study if sample.kept is None else study.leaving_out({MISSING: len(sample.kept) - sample.n})

    def leaving_out(self, rows: dict[str, int]) -> "Study":
        return replace(self, left_out=self.left_out | {reason: count for reason, count in rows.items() if count})

    def noting(self, note: str | None) -> "Study":
        """With a word on what was done with the design."""
        return replace(self, design=f"{self.design}, {note}") if note else self

    def fields(self) -> dict[str, str]:
        """For a display. Those with nothing to say are left out."""
        left_out = "; ".join(f"{counted(count, 'row')} {reason}" for reason, count in self.left_out.items())
        names = {"x": _names(self.x), "y": _names(self.y), "columns": _names(self.columns)}
        texts = {"measure": self.measure, **names, "design": self.design, "left_out": left_out}
        return {name: without_controls(text) for name, text in texts.items() if text}

    def table_rows(self) -> list[tuple[str, str]]:
        return [(name.replace("_", " "), text) for name, text in self.fields().items()]

    def arguments(self) -> list[str]:
        """For a `repr`."""
        return [f"{name}={text!r}" for name, text in self.fields().items()]

    def sentence(self) -> str:
        return " ".join(f"{name.capitalize()}: {text}." for name, text in self.table_rows())


class HasStudy:
    """The attributes that every result has.

    Attributes
    ----------
    measure, design : str
        What was computed, and how the rows were taken to be related.
    left_out : dict
        The number of rows that were not used, for each reason.
    """

    study: Study

    @property
    def measure(self) -> str:
        return self.study.measure

    @property
    def design(self) -> str:
        return self.study.design

    @property
    def left_out(self) -> dict[str, int]:
        return dict(self.study.left_out)


def measure_text(measure: Measure, dims: Dims) -> str:
    """Its name; or a multiple of the catalogue measure that it equals; or else its declaration, cut short."""
    if measure.name:
        return measure.name
    if (name := catalogue_name(measure, dims)) and (known := known_form(measure, dims)):
        return name if known[1] == 1 else f"{float(known[1]):g} * {name}"
    declared = measure.declared if isinstance(measure, ProvedMeasure) else measure
    if len(measure.parts) > 1 and not isinstance(declared, PatternSum):  # Its terms are not what its author wrote.
        return " + ".join(measure_text(part, dims) for part in measure.parts)
    declaration = repr(measure)
    return declaration if len(declaration) <= _LONGEST_DECLARATION else declaration[:_LONGEST_DECLARATION] + "...)"


def design_text(design: Design) -> str:
    """Such as "18 clusters in 10 strata", or "independent rows, given age"."""
    strata = 1 if design.strata is None else int(design.strata.max(initial=-1)) + 1
    if design.serial:
        return "a series in time" if strata == 1 else f"{strata:,} series in time"
    units = "independent rows"
    if design.clusters is not None:
        units = counted(int(design.clusters.max(initial=-1)) + 1, "cluster")
    if design.given is not None:
        names = design.given.names
        is_named = all(name is not None and str(name) for name in names)
        return f"{units}, given {_names(names) if is_named else counted(len(names), 'covariate')}"
    return units if design.strata is None else f"{units} in {strata:,} {'stratum' if strata == 1 else 'strata'}"


def _names(names: Sequence[Any]) -> str:
    more = f" and {len(names) - _MOST_NAMES:,} more" if len(names) > _MOST_NAMES else ""
    return ", ".join(map(str, names[:_MOST_NAMES])) + more


def in_small_strata(fewest: int) -> str:
    """The reason for which such rows are left out."""
    return f"in strata of fewer than {fewest} rows"


def with_small_strata(study: Study, n: int, used: int, fewest: int) -> Study:
    """The study, if only so many of its n rows are in strata that are large enough. A large loss is a warning."""
    if lost := small_strata_warning(n - used, n, in_small_strata(fewest)):
        warn(lost, NoPowerWarning)
    return study.leaving_out({in_small_strata(fewest): n - used})


def small_strata_warning(lost: int, n: int, reason: str, suggest_tau: bool = False) -> str | None:
    """The message of a `NoPowerWarning`, if more than a tenth of the n rows are `lost` to small strata."""
    if lost <= _MOST_LOST_TO_STRATA * n:
        return None
    smaller = f", or {as_typed(measure='tau')}, which needs only 2" if suggest_tau else ""
    return (
        f"the strata leave {'nothing' if lost == n else 'less'} to permute or compare: {lost:,} of the {n:,} rows are "
        f"{reason}, and are left out. Use coarser strata{smaller}. A continuous covariate makes no strata: pass it "
        f"to a test as {as_typed('given')}"
    )
