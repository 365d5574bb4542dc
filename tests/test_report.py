import shutil
import subprocess

import pytest

import srcov

from .declarations import CHAIN, CIRCULAR, H_STAR

w = srcov.points(4)
AWKWARD = srcov.SRC(w[0, 1] < w[2, 3], group=H_STAR, scale=2, name=r"<b>50% & τ_1 \input 中")


def test_the_text_gives_claims_and_reasons():
    text = str(srcov.check(AWKWARD))
    for phrase in ("⟨(0 1), (2 3)⟩", "S = {0} holds", "as the lemma holds", "2 times tau_star", "O(n log n)"):
        assert phrase in text


def test_names_are_escaped_and_latex_counts_from_one():
    report = srcov.check(AWKWARD)
    assert "&lt;b&gt;50% &amp;" in report._repr_html_()
    assert r"(1\ 2), (3\ 4)" in report.to_latex()
    assert r"\input" not in report.to_latex()


def test_derived_complexity_and_formula():
    assert (srcov.check(CIRCULAR).complexity, srcov.check(CHAIN).complexity) == ("O(n log n)", "O(n³)")
    assert srcov.check(CIRCULAR).formula.startswith("U = ")
    assert srcov.check("tau").formula is None


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_latex_compiles(tmp_path):
    cases = [(AWKWARD, None), ("rho", None), ("D", (2, 2)), (CHAIN, None), (srcov.consistent_sum(dims=(2, 1)), None)]
    body = "".join(srcov.check(*case).to_latex() for case in cases)
    document = srcov.check("tau").to_latex(standalone=True).replace(r"\end{document}", body + r"\end{document}")
    (tmp_path / "report.tex").write_text(document, encoding="utf-8")
    run = subprocess.run(
        ["pdflatex", "-halt-on-error", "report.tex"], cwd=tmp_path, capture_output=True, stdin=subprocess.DEVNULL
    )
    assert run.returncode == 0, run.stdout[-2000:]
