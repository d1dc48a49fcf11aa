"""Each feature of the language, on a model of our own, against answers that make_answers.py got from Dynare."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import qpm
from qpm.language.completeness import in_equations

HERE = Path(__file__).parent
ANSWERS = json.loads((HERE / "answers.json").read_text(encoding="utf-8"))
IRIS_SWITCHES = {"spillover": True, "closed": False, "rule": "target", "horizon": 4}

pytestmark = pytest.mark.filterwarnings("ignore::qpm.QpmWarning")


def load(name):
    return qpm.load_model(HERE / "models" / f"{name}.mod")


def assert_same_solution(model, answer):
    solution = qpm.solve(model)
    assert list(model.shocks) == answer["shocks"]
    expected = np.reshape(answer["responses"], (len(model.shocks), 8, -1))
    np.testing.assert_allclose(solution.irf(8).sel(variable=answer["variables"]), expected, atol=1e-9)
    np.testing.assert_allclose(solution.covariance.ravel(), answer["covariance"], atol=1e-14)
    levels = solution.steady_state[answer["variables"]]
    fixed = levels.notna().to_numpy()
    np.testing.assert_allclose(levels[fixed], np.atleast_1d(answer["steady_state"])[fixed], atol=1e-9)


def test_every_model_has_an_answer():
    assert {file.stem for file in (HERE / "models").glob("*.mod")} == ANSWERS.keys()


@pytest.mark.parametrize("name", ANSWERS)
def test_solution_and_values(name):
    model, answer = load(name), ANSWERS[name]
    assert_same_solution(model, answer)
    values = dict(zip(answer["parameters"], answer["values"], strict=True))
    assert {key: model.params[key] for key in model.parameters} == pytest.approx(
        {key: values[key] for key in model.parameters}, abs=1e-14
    )


@pytest.mark.parametrize("name", ANSWERS)
def test_saved_model_reads_back(name, tmp_path):
    model = load(name)
    qpm.save_model(model, tmp_path / "saved.mod")
    saved = qpm.load_model(tmp_path / "saved.mod")
    assert_same_solution(saved, ANSWERS[name])
    assert (saved.params, saved.observables, saved.units) == (model.params, model.observables, model.units)
    assert saved.long_names == model.long_names
    assert saved.observation_trends.keys() == model.observation_trends.keys()
    for before, after in zip(model.estimated, saved.estimated, strict=True):
        point = before.prior.quantile(0.3)
        assert (after.name, after.prior.support) == (before.name, before.prior.support)
        assert after.prior.log_density(point) == pytest.approx(before.prior.log_density(point))


@pytest.mark.parametrize("name", ANSWERS)
def test_saved_model_is_the_file_that_dynare_ran(name, tmp_path):
    def rounded(file):
        text = file.read_text(encoding="utf-8")
        return re.sub(
            r"(?<![\w.])-?\d[\d.]*(e[-+]\d+)?", lambda number: str(round(float(number[0]), 7) + 0), text
        )

    qpm.save_model(load(name), tmp_path / "saved.mod")
    assert rounded(tmp_path / "saved.mod") == rounded(HERE / "exported" / f"{name}.mod")


def test_priors_starts_and_bounds():
    model, answer = load("priors"), ANSWERS["priors"]
    ours = {
        entry.name.removeprefix("stderr ").replace("corr e, u", "corr u, e"): entry
        for entry in model.estimated
    }
    assert len(ours) == len(answer["estimated"])
    total = 0.0
    for name, start, lower, upper in zip(
        *(answer[key] for key in ("estimated", "start", "lower", "upper")), strict=True
    ):
        entry = ours[name]
        assert (entry.prior.mean if entry.start is None else entry.start) == pytest.approx(start)
        if name in ("rho", "slope", "centre"):
            assert entry.prior.support == (lower, upper)
        total += entry.prior.log_density(start)
    assert total == pytest.approx(answer["log_prior"], abs=1e-6)


def test_measurement_error():
    assert load("shocks").params["stderr c"] ** 2 == pytest.approx(ANSWERS["shocks"]["errors"][-1])


def test_iris_file_equals_its_twin():
    model = qpm.load_model(
        HERE / "iris" / "gaps.model", defines=IRIS_SWITCHES, params=HERE / "iris" / "gaps.csv", linear=True
    )
    assert_same_solution(model, ANSWERS["gaps"])
    assert model.observables == ("obs_pi", "obs_rate")
    assert model.long_names == {
        "y_H": "Output gap, H (in %)",
        "y_F": "Output gap, F (in %)",
        "pi": "Inflation",
    }
    assert model.equations[0].tags == {"name": "IS curve"}
    assert "gap_weight" not in in_equations(model) | model.params.keys()


def test_bundled_israel_is_the_reference_file(shared):
    for defines in ({}, {"implied_target": 1}, {"consistent_units": 1}):
        ours, reference = (
            qpm.load_model(source, defines=defines)
            for source in ("israel", shared / "reference" / "israel.mod")
        )
        assert ours.params == reference.params
        assert [one.residual for one in ours.equations] == [one.residual for one in reference.equations]
        assert [one.prior for one in ours.estimated] == [one.prior for one in reference.estimated]
