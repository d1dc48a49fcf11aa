"""The report's sentences on who wins, each both ways."""

import pandas as pd
import pytest

from qpm.study.sections.outlook import cpi, nowcast


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (0.5, "is 0.50. The model is better than: market 1.00, mean 2.00. No better than: none."),
        (1.0, "is 1.00. The model is better than: mean 2.00. No better than: market 1.00."),
        (3.0, "is 3.00. The model is better than: none. No better than: market 1.00, mean 2.00."),
    ],
)
def test_the_inflation_model_against_its_benchmarks(model, words):
    errors = pd.DataFrame({"model": [model, -model], "market": [1, -1], "mean": [-2, -2]})
    assert cpi.verdict(errors).endswith(words)


@pytest.mark.parametrize(
    ("gdp", "exports", "words"),
    [
        (0.5, 3.0, "Better than the mean: GDP. No better: Exports."),
        (1.5, 1.0, "Better than the mean: Exports. No better: GDP."),
        (1.0, 2.0, "Better than the mean: none. No better: GDP, Exports."),
    ],
)
def test_the_nowcasts_against_the_mean(gdp, exports, words):
    said = nowcast.verdict(pd.Series({"gdp": gdp, "exports": exports}), pd.Series({"gdp": 1, "exports": 2}))
    assert f"was {gdp:.2f}, against 1.00 for the historical mean. {words}" in said
