"""The limit law of a measure's statistic for one sample's margins, with its diagnostic.

That of a U-statistic comes from its `expansion`. The hybrid statistic of R or the orthant measure is a multiple of
HSIC, whose law comes from the `spectra` of two kernels.
"""

from dataclasses import replace
from math import inf

import numpy as np

from ...data.sample import Sample, distinct_rows
from ...errors import Undecided
from ...estimators import timings
from ...estimators.kernels.centred import CentredKernel
from ...estimators.kernels.entries import entries_of
from ...estimators.kernels.kernel_pairs import KERNEL_OF, Kernel, one_of_each
from ...estimators.kernels.pair_sums import pair_sums_seconds
from ...estimators.planning.options import Options
from ...language.measures.algebra import Measure
from ...runtime.work import SERIAL, Work
from ...theory.proofs.recognition import known_form
from ..memo import has_constant_side
from . import diagnostics
from .approximation import Approximation, Normal
from .expansion import expansion_for
from .spectra import permutation_law, spectra_seconds

_FEW_VALUES = 12


def limit_law(
    measure: Measure, sample: Sample, options: Options, work: Work, reliable_only: bool
) -> Approximation | None:
    """Raises `Undecided` if no limit is established. With `reliable_only`, the work stops at the first diagnostic."""
    diagnostic = diagnostics.of_sample(measure, sample, options.hybrid)
    if diagnostic and reliable_only:
        return None
    if has_constant_side(sample):
        return Approximation(Normal(0))
    # Two single columns with no ties, or with few values, make no matrix that is large enough for BLAS's threads.
    is_small = sample.dims == (1, 1) and (min(sample.levels) == sample.n or max(sample.levels) <= _FEW_VALUES)
    with work.blas(0 if is_small and not options.hybrid else inf):
        if options.hybrid:
            law = hybrid_law(measure, sample, work)
            return replace(law, diagnostic=diagnostic or law.diagnostic)
        expansion = expansion_for(measure, sample, options.budget)
        diagnostic = diagnostic or diagnostics.of_expansion(expansion, sample.n)
        return None if diagnostic and reliable_only else expansion.approximation(sample.n, diagnostic)


def centred_kernel(kernel: Kernel, ranks: np.ndarray, work: Work, unordered: tuple[int, ...] = ()) -> CentredKernel:
    """The kernel of one side."""
    rows = distinct_rows(ranks)
    return CentredKernel(entries_of(kernel.of_ranks(ranks, unordered).of_rows(one_of_each(rows))), rows, work)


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
    x = centred_kernel(kernel, sample.x, work, form.unordered[0])
    y = centred_kernel(kernel, sample.y, work, form.unordered[1])
    law = permutation_law(x, y)
    return replace(law, scale=law.scale * float(factor * kernel.factor))


def limit_seconds(sample: Sample, hybrid: bool) -> float:
    """The planned time of `limit_law`, but for large eigenvalue problems, which hold themselves to the budget."""
    if not hybrid:
        return timings.NULL_LAW.group
    rows = sample.most_distinct
    return pair_sums_seconds(rows, sum(sample.dims), 2) + spectra_seconds(rows, sample.dims)
