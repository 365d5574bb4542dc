"""`explain`, and how its answer is shown."""

import textwrap
from typing import Any

from ..inference.explanations.analysis import Analysis, analyse
from ..language.measures.algebra import Measure
from ..tables import html_text, printable, without_controls
from .sentences import paragraphs

_WIDTH = 100


class Explanation(Analysis):
    """The answer of `explain`. It prints as a few sentences, and `plot_dependence` draws it.

    Attributes
    ----------
    test : IndependenceTest
    equivalent_correlation : EquivalentCorrelation or None
        With ``estimate``, ``low`` and ``high``. It is a strength, and has no sign.
    why_no_correlation : str or None
        The reason, if there is none.
    direction : {1, -1, 0}
        Whether Y tends to rise or to fall with X. It is 0 unless the data show a single trend.
    regions : list of Region
        Empty if nothing stands out. The strongest come first, and with several columns all are of the strongest pair.
    columns : list of CarryingColumn
        With several columns, those that stand out.
    alpha : float
    measure, design, left_out
        As in `IndependenceTest`.
    """

    def __repr__(self) -> str:
        lines = []
        for text in map(without_controls, paragraphs(self)):
            indent = "    " if text.startswith(" ") else ""
            lines += textwrap.wrap(
                text, _WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
            )
        return printable("\n".join(lines))

    def _repr_html_(self) -> str:
        styles = {True: ' style="margin-left: 2em"', False: ""}
        return "".join(f"<p{styles[text.startswith(' ')]}>{html_text(text)}</p>" for text in paragraphs(self))


def explain(
    x: Any,
    y: Any,
    *,
    measure: Measure | str | None = None,
    alpha: float = 0.05,
    confidence_level: float | None = None,
    n_resamples: int = 9999,
    strata: Any = None,
    clusters: Any = None,
    serial: bool = False,
    nan_policy: str = "raise",
    rng: Any = None,
    n_jobs: int | None = None,
) -> Explanation:
    """Test whether X and Y are independent, and say how strong the dependence is, where it lies, and in which columns.

    Regions and columns are given only if the test rejects.

    Parameters
    ----------
    x, y : array_like of shape (n,) or (n, d)
        Numbers, times, categories or text. The names and units of a frame's columns appear in the answer.
    measure : Measure or str, optional
        By default "tau_star", but "orthant" for several columns, or for three or more categories with no order.
    alpha : float
        The level of the test. It also bounds the chance of any false region, and that of any false column.
    confidence_level : float, optional
        That of the equivalent correlation's interval. By default 1 − `alpha`.
    n_resamples : int
        For the test, the regions and the columns. On large samples fewer are drawn, but for the last two at least
        10 / `alpha`.
    strata, clusters, serial
        As in `independence_test`. The regions, the columns and the interval all allow for them.
    nan_policy : {"raise", "omit"}
    rng, n_jobs
        As in `estimate`.

    Returns
    -------
    Explanation
        With ``test``, ``equivalent_correlation``, ``direction``, ``regions`` and ``columns``.

    Warns
    -----
    NoPowerWarning, ApproximationWarning
        As `independence_test` and `confidence_interval` do.

    References
    ----------
    Weihs, Drton and Meinshausen (2018). Symmetric rank covariances. Biometrika 105, 547–562.
    Westfall and Young (1993). Resampling-Based Multiple Testing. Wiley.

    Examples
    --------
    >>> x = list(range(-30, 31))
    >>> found = srcov.explain(x, [value**2 for value in x], n_resamples=999, rng=0)
    >>> found.direction, sorted(f"{region.x}, {region.y}" for region in found.regions)
    (0, ['x > 20, y > 400', 'x ≤ -20, y > 400'])
    """
    labels = {"strata": strata, "clusters": clusters, "serial": serial}
    found = analyse(x, y, measure, alpha, confidence_level, n_resamples, labels, nan_policy, rng, n_jobs)
    return Explanation(**vars(found))
