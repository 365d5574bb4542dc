"""Symmetric Rank Covariances: declare a rank measure of dependence, prove its properties, estimate it exactly.

The names in ``__all__`` and the command line are public. Everything else is private and may change.
"""

from .engines.estimation import Estimate, estimate
from .engines.planner import plan
from .engines.plans import Plan
from .errors import ApproximationWarning, TooCostlyError, UndecidedWarning
from .indicators.base import Indicator
from .indicators.comparisons import lex_less, not_leq, points, tied
from .inference.independence import IndependenceTest, independence_test
from .inference.intervals import ConfidenceInterval, confidence_interval
from .inference.limits import NullDistribution, null_distribution
from .inference.pairwise import Pairwise, pairwise
from .inference.power import Power, power
from .measures.algebra import SRC, Measure
from .measures.catalogue import measure
from .measures.minors import consistent_sum, integrated_squared_minor
from .plots.diagrams import plot_indicator
from .plots.results import plot_null, plot_pairwise, plot_power
from .proofs.counterexamples import find_counterexample
from .proofs.equivalence import equivalent
from .proofs.exploration import admissible_groups, explore
from .proofs.flip import kernel_flip
from .proofs.invariance import invariance_group
from .proofs.laws import binarize, block_minor, kernel, population
from .proofs.null_moments import null_kernel, null_variance
from .report.findings import Report, check

__version__ = "0.1.0"

__all__ = [
    "SRC",
    "ApproximationWarning",
    "ConfidenceInterval",
    "Estimate",
    "IndependenceTest",
    "Indicator",
    "Measure",
    "NullDistribution",
    "Pairwise",
    "Plan",
    "Power",
    "Report",
    "TooCostlyError",
    "UndecidedWarning",
    "admissible_groups",
    "binarize",
    "block_minor",
    "check",
    "confidence_interval",
    "consistent_sum",
    "equivalent",
    "estimate",
    "explore",
    "find_counterexample",
    "independence_test",
    "integrated_squared_minor",
    "invariance_group",
    "kernel",
    "kernel_flip",
    "lex_less",
    "measure",
    "not_leq",
    "null_distribution",
    "null_kernel",
    "null_variance",
    "pairwise",
    "plan",
    "plot_indicator",
    "plot_null",
    "plot_pairwise",
    "plot_power",
    "points",
    "population",
    "power",
    "tied",
]
