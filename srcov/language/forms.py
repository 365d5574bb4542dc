"""What srcov knows about a measure that has a fast estimator.

A `KnownForm` is the one place for a measure's name, its declaration and what is proved of it. A `Form` is that
measure applied to some columns of the data, which is what recognition finds a user's declaration to be.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from .measures.algebra import ALL_ORDERED, Columns, Dims, ImplicitSum, Measure
from .measures.minors import Minor


class ContinuousLaw(NamedTuple):
    """The limit under independence, for two columns without ties: `scale` times a standard law.

    `shape` is "normal" for a limit of √n·U. For one of n·U it is "chi_square", which is χ² − 1, or "hoeffding",
    which is Σ_ij (χ²_ij − 1) / (i j)².
    """

    shape: str
    scale: float


@dataclass(frozen=True)
class KnownForm:
    """A measure with a fast estimator. Two of them are the same if their names are.

    Attributes
    ----------
    name : str
    declare : callable or None
        Its declaration for some dimensions. The forms that have one make up the catalogue.
    latex : str or None
        Its symbol, if that is not its name.
    description : str or None
        The words for a form outside the catalogue, such as "one half of rho".
    single_columns : bool
        Whether it has a meaning only for dims (1, 1).
    nonnegative : bool
        Whether a theorem shows it to be at least 0 under every law, in all dimensions in which it is recognised.
    consistent : bool
        Whether a theorem shows, moreover, that it is 0 only under independence.
    product_form : bool
        Whether the paper's lemma gives κ_2 = constant · E[a_X | x, x′] · E[a_Y | y, y′], with the two rows at
        points 0 and 1 of its declaration.
    degeneracy_order : int or None
        Stated only by a form whose terms are too many to prove it from.
    default_statistic : {"u", "hybrid"}
        What is estimated unless the caller chooses.
    continuous_law : ContinuousLaw or None
        Where that has a closed form. Otherwise the limit is derived from the declaration.
    """

    name: str
    declare: Callable[[Dims | None], Measure] | None = field(default=None, compare=False, repr=False)
    latex: str | None = field(default=None, compare=False, repr=False)
    description: str | None = field(default=None, compare=False, repr=False)
    single_columns: bool = field(default=False, compare=False, repr=False)
    nonnegative: bool = field(default=False, compare=False, repr=False)
    consistent: bool = field(default=False, compare=False, repr=False)
    product_form: bool = field(default=False, compare=False, repr=False)
    degeneracy_order: int | None = field(default=None, compare=False, repr=False)
    default_statistic: str = field(default="u", compare=False, repr=False)
    continuous_law: ContinuousLaw | None = field(default=None, compare=False, repr=False)

    @property
    def in_catalogue(self) -> bool:
        return self.declare is not None


@dataclass(frozen=True)
class Form:
    """A known form on `order` points, applied to some of the data's columns.

    `minor` is set for D, R and the other squared minors. `variant` tells the four halves of ρ apart.
    `stated` is set for an implicit sum, and is that measure at a scale of 1.
    """

    kind: KnownForm
    order: int
    columns: Columns
    minor: Minor | None = None
    variant: int = 0
    stated: ImplicitSum | None = None

    @property
    def is_zero(self) -> bool:
        """Whether this is the zero kernel, the one form that reads no point."""
        return self.order == 0

    @property
    def unordered(self) -> Columns:
        """The columns that it cuts by category."""
        return ALL_ORDERED if self.stated is None else self.stated.unordered

    @property
    def name(self) -> str:
        return self.kind.name

    @property
    def dims(self) -> Dims:
        return len(self.columns[0]), len(self.columns[1])
