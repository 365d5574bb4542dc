"""A measure that carries what a certificate has proved of it.

A test is one-sided by default if its measure is known never to be negative. A search for squares is too slow to run
with each test, and if srcov remembered searches, a p-value would depend on which calls came before. So the knowledge
travels with the measure that a proof returns.
"""

from dataclasses import dataclass, field

from ...language.measures.algebra import Measure, SummedSRC
from ...language.measures.notation import Notation


@dataclass(frozen=True, repr=False)
class ProvedMeasure(SummedSRC):
    """The same terms as `declared`, for dims (1, 1). A sum or multiple of it is an ordinary measure again."""

    continuous: bool = field(kw_only=True)
    consistent: bool = field(kw_only=True)
    declared: Measure = field(kw_only=True, compare=False)

    @classmethod
    def of(cls, measure: Measure, continuous: bool, consistent: bool) -> "ProvedMeasure":
        """The measure, marked as never negative. Only a checked certificate may call this."""
        parts = tuple(part.replaced(dims=(1, 1)) for part in measure.parts)
        return cls(parts, measure.name, continuous=continuous, consistent=consistent, declared=measure)

    def formula(self, say: Notation) -> str:
        return self.declared.formula(say)

    def __repr__(self) -> str:
        return repr(self.declared)
