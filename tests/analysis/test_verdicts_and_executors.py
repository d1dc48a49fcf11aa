from concurrent.futures import ThreadPoolExecutor
from pickle import dumps, loads
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import qpm
from qpm.analysis.calibration.equations import estimate_with_stand_ins
from qpm.analysis.calibration.stand_ins import with_stand_ins
from qpm.solver.optimal.result import LABELS
from qpm.study.sections.calibration import gmm
from qpm.study.sections.dynamics import policy

AR = """var y; varexo e; parameters rho level; rho = 0.5; level = 0;
model(linear); y = level + rho*y(-1) + e; end; shocks; var e; stderr 1; end; varobs y;
estimated_params; rho, beta_pdf, 0.5, 0.2; end;"""
DATA = pd.DataFrame({"y": np.random.default_rng(0).standard_normal(30)})


class Far(ThreadPoolExecutor):
    """Sends tasks and results through pickle, as other processes do, and counts them."""

    tasks = 0

    def submit(self, function, /, *arguments, **options):
        self.tasks += 1
        function, arguments, options = loads(dumps((function, arguments, options)))
        return super().submit(lambda: loads(dumps(function(*arguments, **options))))


@pytest.mark.filterwarnings("ignore:.*A second mode")
def test_variants_keep_to_the_main_mode_if_their_baseline_does(load_text):
    text = AR.replace("rho*y(-1)", "rho^2*y(-1)").replace("beta_pdf, 0.5, 0.2", "normal_pdf, 0.5, 0.8")
    model, variants = load_text(text), {"The same": {"level": 0.0}}
    data = pd.DataFrame({"y": signal.lfilter([1], [1, -0.7], np.random.default_rng(0).standard_normal(100))})
    main = qpm.estimate(model, data, modes="main", ess=200)
    moved = qpm.sensitivity(model, data, variants=variants, posterior=main, ess=200)
    assert abs(moved.shifts.at["rho", "The same"]) < 0.4
    whole = qpm.sensitivity(model, data, variants=variants, posterior=main, modes="all", ess=200)
    assert whole.posteriors["The same"].values.min() < 0


def test_a_comparison_does_not_depend_on_the_executor(load_text):
    models = {"zero": load_text(AR), "one": load_text(AR).with_params({"level": 1})}
    with Far(1) as pool:
        far = qpm.compare(models, DATA, ess=100, executor=pool)
    assert pool.tasks == 2
    pd.testing.assert_frame_equal(far.to_frame(), qpm.compare(models, DATA, ess=100, workers=1).to_frame())


def test_nor_does_a_sensitivity(load_text):
    model, options = load_text(AR), {"variants": {"Higher": {"level": 1}}, "ess": 100, "workers": 1}
    here = qpm.sensitivity(model, DATA, **options)
    with Far(1) as pool:
        far = qpm.sensitivity(model, DATA, posterior=here.posteriors["Baseline"], executor=pool, **options)
    assert pool.tasks == 1
    pd.testing.assert_frame_equal(far.to_frame(), here.to_frame())
    other = load_text(AR.replace("+ e;", "+ 2*e;"))
    with pytest.warns(qpm.QpmWarning, match="other equations"):
        qpm.sensitivity(other, DATA, posterior=here.posteriors["Baseline"], **options)


def test_the_policy_verdict_goes_both_ways():
    losses = pd.Series({LABELS["own"]: 2.0, LABELS["discretion"]: 3.0, LABELS["commitment"]: 1.5})
    verdict = policy._verdict(losses)
    assert "50% higher under discretion" in verdict and "25% lower under commitment" in verdict


def test_the_gmm_verdict_goes_both_ways():
    def result(p_value, strength):
        fit = SimpleNamespace(j_test=SimpleNamespace(p_value=p_value))
        return SimpleNamespace(fit=fit, statistics={"cragg_donald": strength})

    assert gmm._verdict({"Rule": result(0.06, 11)}).endswith("rejects none.")
    three = {"Rule": result(0.06, 11), "IS": result(0.04, 9), "Parity": result(0.5, 30)}
    assert gmm._verdict(three).endswith("rejects IS. The instruments are weak in 1.")


@pytest.mark.filterwarnings("ignore::qpm.QpmWarning")
def test_python_estimates_an_equation_on_hp_gaps():
    model, data = qpm.load_model("us"), qpm.read_data("us")
    with pytest.raises(qpm.DataError, match="needs 'y_gap'"):
        qpm.estimate_equation(model, data, "Phillips curve")
    filled = with_stand_ins(model, data, "Phillips curve", end="1999Q4")
    assert filled.drop(columns=data.columns).loc["2000Q1":].isna().all(axis=None)
    found = qpm.estimate_equation(model, filled, "Phillips curve")
    assert (
        found.params
        == estimate_with_stand_ins(model, data, "Phillips curve", data.loc[:"1999Q4"].index).params
    )
    assert 0 < found.params["alpha_lead"] < 1
