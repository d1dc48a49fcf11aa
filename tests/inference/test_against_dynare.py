"""Each option of `estimation(...)` on a model of our own, against answers that Dynare gave."""

import json
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import qpm
from qpm.inference.likelihood.model_data import model_data
from tests.inference.dynare.make_answers import VARIANTS, write_case

ANSWERS = json.loads((Path(__file__).parent / "dynare" / "answers.json").read_text(encoding="utf-8"))
pytestmark = pytest.mark.filterwarnings("ignore::qpm.QpmWarning")


@pytest.mark.parametrize("name", VARIANTS)
def test_likelihood(name, tmp_path):
    model = qpm.load_model(write_case(tmp_path, name))
    data = model_data(model)
    found = [qpm.log_likelihood(model, data), *qpm.log_posterior(model, data).log_likelihood([[0.2]])]
    assert_allclose(found, ANSWERS[name]["log_likelihood"], rtol=0, atol=1e-8)


@pytest.mark.parametrize("name", [name for name in VARIANTS if name != "wide"])
def test_smoothed_gap(name, tmp_path):
    model = qpm.load_model(write_case(tmp_path, name))
    assert_allclose(
        qpm.smooth(model, model_data(model)).variables["gap"], ANSWERS[name]["gap"], rtol=0, atol=1e-8
    )


def test_the_smoother_says_that_its_wide_start_is_not_dynares(tmp_path):
    model = qpm.load_model(write_case(tmp_path, "wide"))
    with pytest.warns(qpm.QpmWarning, match="lik_init=2.*early smoothed values differ"):
        gaps = abs(qpm.smooth(model, model_data(model)).variables["gap"] - ANSWERS["wide"]["gap"])
    assert gaps.iloc[-1] < 1e-2 * gaps.iloc[0]
