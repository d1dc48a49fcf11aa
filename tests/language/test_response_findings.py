"""The sentence in which the report sums up a shock's responses."""

import pytest

import qpm
from qpm.language.loading import parse_model
from qpm.study.sections.dynamics.responses import _peak_finding


@pytest.mark.parametrize(
    ("equation", "words"),
    [("y = 0.5*y(-1) - e", "y -1 on impact."), ("y = 2*e(-1)", "y +2 after 1 quarter."),
     ("y = e + 3*e(-2)", "y +3 after 2 quarters."),
     ("y = 0.9*y(-1) + x", "y +3.4 after 3 quarters, and still growing.")],
)  # fmt: skip
def test_the_peak_is_dated_and_called_growing_only_at_the_horizon(equation, words):
    model = parse_model(f"var x y; varexo e; model; x = x(-1) + e; {equation}; end;")
    (finding,) = _peak_finding(qpm.irf(model, horizon=4, variables=["y"]), "quarter")
    assert finding.text.endswith(words)
