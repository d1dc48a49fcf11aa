import pytest

from benchmarks.calibration import MODEL, ranks, summarise

QUICK = {"ess": 200, "r_hat": 1.05}


def test_true_values_rank_uniformly_among_posterior_draws():
    table = summarise(ranks(25, **QUICK))
    assert table["p_value"].min() > 0.002
    assert table["coverage_90"].mean() == pytest.approx(0.9, abs=3 * (0.09 / (25 * len(table))) ** 0.5)


def test_a_model_that_is_slightly_wrong_fails():
    wrong = MODEL.replace("+ e_u;", "+ 1.25*e_u;")
    assert summarise(ranks(15, model_text=wrong, **QUICK))["p_value"].min() < 0.002
