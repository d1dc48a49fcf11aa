import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from linearmodels.iv import IVGMM
from scipy.signal import lfilter
from statsmodels.sandbox.regression.gmm import NonlinearIVGMM

import qpm
from estimation.regression import gmm
from qpm.inference.equation.instruments import written_out

close = np.testing.assert_allclose
pytestmark = pytest.mark.filterwarnings("error::qpm.QpmWarning")

MODEL = """
var pi y cost pi2; varexo e_pi e_y;
parameters theta beta kappa r1 r2 scale;
theta = 0.6; beta = 0.8; kappa = 0.3; r1 = 1.2; r2 = -0.5; scale = 2;
model;
  [name='Calvo'] pi = beta*pi(+1) + (1-theta)*(1-beta*theta)/theta*y + e_pi;
  [name='Gap'] y = r1*y(-1) + r2*y(-2) + e_y;
  cost = scale*y;
  pi2 = (pi + pi(-1))/2;
end;
shocks; var e_pi; stderr 0.5; var e_y; stderr 1; end;
"""
SLOPE = 0.4 * (1 - 0.8 * 0.6) / 0.6
LAGS = ["y(0..-2)", "pi(-1)"]


@pytest.fixture(scope="module")
def model(load_text):
    return load_text(MODEL)


def simulate(seed, periods, persistence=0.0):
    """The closed form: inflation is the discounted sum of expected gaps, plus its shock."""
    rng = np.random.default_rng(seed)
    y = lfilter([1], [1, -1.2, 0.5], rng.normal(size=periods + 50))
    now, before = SLOPE * np.linalg.inv(np.eye(2) - 0.8 * np.array([[1.2, -0.5], [1, 0]]))[0]
    shock = lfilter([0.5], [1, -persistence], rng.normal(size=periods + 50))
    pi = now * y + before * np.roll(y, 1) + shock
    return pd.DataFrame({"pi": pi[50:], "y": y[50:]}, pd.period_range("1700Q1", periods=periods, freq="Q"))


@pytest.fixture(scope="module")
def data():
    return simulate(1, 400)


def test_ols_matches_statsmodels_with_a_constant_seasons_and_a_sub_sample(model, data):
    found = qpm.estimate_equation(
        model, data, "gap", method="ols", constant=True, seasonal=True, start="1710Q1", end="1780"
    )
    seasons = pd.get_dummies(data.index.quarter).to_numpy(float)
    x = np.column_stack([data.y.shift(1), data.y.shift(2), np.ones(400), seasons[:, :3] - seasons[:, 3:]])
    theirs = sm.OLS(data.y.to_numpy()[40:324], x[40:324]).fit()
    assert found.names == ("r1", "r2", "constant", "quarter 1", "quarter 2", "quarter 3")
    close(
        found.to_frame().to_numpy().T, [theirs.params, theirs.bse, theirs.tvalues, theirs.pvalues], atol=1e-9
    )
    close(found.statistics["r2"], theirs.rsquared)
    close(found.fitted, theirs.fittedvalues, atol=1e-10)
    assert list(found.params) == ["r1", "r2"]
    assert found.apply(model).params["r1"] == pytest.approx(theirs.params[0])


def test_nonlinear_gmm_is_the_linear_one_in_other_parameters(model, data):
    slope = {"one": "1 - theta", "slope": "one*(1-beta*theta)/theta"}
    found = qpm.estimate_equation(model, data, "Calvo", instruments=LAGS, method="iterated", derived=slope)
    table = data.assign(lead=data.pi.shift(-1), y1=data.y.shift(1), y2=data.y.shift(2), pi1=data.pi.shift(1))
    table = table.assign(one=1.0).dropna()
    kernel = {"bandwidth": int(found.statistics["hac_lags"])}
    linear = IVGMM(
        table.pi, table.y, table.lead, table[["one", "y1", "y2", "pi1"]], weight_type="kernel", **kernel
    )
    theirs = linear.fit(iter_limit=100, tol=1e-20, cov_type="kernel", **kernel)
    close(found.derived.loc["slope", ["estimate", "se"]], [theirs.params.y, theirs.std_errors.y], rtol=1e-5)
    close(
        found.to_frame().loc["beta", ["estimate", "se"]],
        [theirs.params.lead, theirs.std_errors.lead],
        rtol=1e-5,
    )
    close(found.statistics[["j", "j_df", "j_p"]], [theirs.j_stat.stat, 3, theirs.j_stat.pval], rtol=1e-4)
    assert found.instruments == ("constant", "y", "y(-1)", "y(-2)", "pi(-1)")
    assert "iterated GMM, 1700Q3 to 1799Q3" in repr(found)


def test_nonlinear_two_stage_least_squares_matches_statsmodels(model, data):
    found = qpm.estimate_equation(model, data, "Calvo", instruments="y(0..-2)", method="2sls")
    x = np.column_stack([data.pi.shift(-1), data.y])[2:-1]
    z = np.column_stack([np.ones(400), data.y, data.y.shift(1), data.y.shift(2)])[2:-1]
    theirs = NonlinearIVGMM(
        data.pi.to_numpy()[2:-1], x, z, lambda b, x: x @ [b[1], (1 - b[0]) * (1 - b[0] * b[1]) / b[0]]
    )
    options = {"disp": 0, "xtol": 1e-10, "ftol": 1e-14}
    expected = theirs.fitgmm([0.6, 0.8], np.linalg.inv(z.T @ z), optim_method="nm", optim_args=options)
    close(found.to_frame()["estimate"], expected, rtol=1e-6)


def test_recovers_the_parameters_from_a_distant_start(model):
    distant = model.with_params({"theta": 0.2, "beta": 0.1})
    table = qpm.estimate_equation(distant, simulate(2, 2000), "Calvo", instruments=LAGS).to_frame()
    assert (np.abs(table["estimate"] - [0.6, 0.8]) < 2.5 * table["se"]).all()
    assert (table["se"] < 0.05 * table["estimate"]).all()


def j_p_value(data):
    """The Calvo curve's J test, from its linear form, which is quicker to estimate and has the same J."""
    pi, y = data.pi.to_numpy(), data.y.to_numpy()
    left, x = pi[2:-1], np.column_stack([pi[3:], y[2:-1]])
    z = np.column_stack([np.ones(len(x)), y[2:-1], y[1:-2], y[:-3], pi[1:-2]])
    return gmm(
        lambda b: (left - x @ b, -x), np.zeros(2), np.full(len(x), True), z, dependent=left
    ).j_test.p_value


def test_the_j_test_has_its_size_and_power(model, data):
    def p_values(count, periods, persistence):
        return np.array([j_p_value(simulate(seed, periods, persistence)) for seed in range(count)])

    close(qpm.estimate_equation(model, data, "Calvo", instruments=LAGS).statistics["j_p"], j_p_value(data))
    sound = p_values(400, 400, 0.0)
    assert np.mean(sound < 0.05) == pytest.approx(0.05, abs=0.028)  # 99% binomial intervals
    assert np.mean(sound < 0.5) == pytest.approx(0.5, abs=0.065)
    assert np.mean(p_values(20, 2000, 0.8) < 0.05) > 0.9  # a persistent shock makes pi(-1) invalid


def test_fixed_parameters_are_imposed_and_flow_back(model, data):
    found = qpm.estimate_equation(model, data, "Gap", method="ols", fixed={"r2": -0.4})
    expected = sm.OLS(data.y + 0.4 * data.y.shift(2), data.y.shift(1), missing="drop").fit().params.iloc[0]
    assert found.params == pytest.approx({"r2": -0.4, "r1": expected})
    held = model.with_params({"r2": -0.4})
    assert (
        qpm.estimate_equation(held, data, "Gap", method="ols", estimate=["r1"]).params["r1"]
        == found.params["r1"]
    )


def test_identities_supply_missing_variables_and_instruments(load_text, data):
    written = load_text(MODEL.replace("theta*y + e_pi", "theta*cost/2 + e_pi"))
    ours = qpm.estimate_equation(
        written, data, "Calvo", fixed=["scale"], instruments=["cost(0..-2)", "pi2(-1)"]
    )
    direct = ["y(0..-2)", "pi(-1) + pi(-2)"]
    close(
        ours.to_frame(), qpm.estimate_equation(load_text(MODEL), data, "Calvo", instruments=direct).to_frame()
    )
    with pytest.raises(qpm.DataError, match="cannot determine theta, scale"):
        qpm.estimate_equation(written, data, "Calvo", instruments=LAGS)


def test_an_equation_without_a_tag_goes_by_its_left_side(load_text, model, data):
    untagged = load_text(MODEL.replace("[name='Gap']", ""))
    found = qpm.estimate_equation(untagged, data, "y", method="ols")
    assert found.params == qpm.estimate_equation(model, data, "Gap", method="ols").params
    assert found.equation == "y (line 7)"
    with pytest.raises(qpm.ModelError, match=r"'y \(line 7\)'.*'y \(line 8\)'"):
        qpm.estimate_equation(
            load_text(MODEL.replace("[name='Gap']", "").replace("cost = scale*y", "y = cost")), data, "y"
        )


def with_error_process(load_text, law):
    text = MODEL.replace("*y + e_pi;", f"*y + u; u = {law} + e_pi;").replace("var pi ", "var u pi ")
    return load_text(text.replace("model;", "parameters rho; rho = 0.3; model;"))


def test_an_autoregressive_error_is_differenced_out(load_text):
    data = simulate(3, 2000, persistence=0.8)
    with pytest.warns(qpm.QpmWarning, match="its error follows|weak"):
        found = qpm.estimate_equation(
            with_error_process(load_text, "rho*u(-1)"), data, "Calvo", fixed=["beta"]
        )
    table = found.to_frame()
    assert (np.abs(table["estimate"] - [0.6, 0.8]) < 2.5 * table["se"]).all()
    assert (table["se"] < 0.05).all()
    theta, rho = table["estimate"]
    error = data.pi - 0.8 * data.pi.shift(-1) - (1 - theta) * (1 - 0.8 * theta) / theta * data.y
    close(found.residuals, (error - rho * error.shift()).loc[found.sample], atol=1e-10)


def test_a_longer_error_process_moves_the_instruments_back(load_text, data):
    with pytest.warns(qpm.QpmWarning, match="a lag of 2 or more|weak"):
        found = qpm.estimate_equation(
            with_error_process(load_text, "rho*u(-2)"), data, "Calvo", method="2sls"
        )
    assert found.instruments[1:5] == ("pi(-2)", "pi(-3)", "pi(-4)", "pi(-5)")
    assert "y(-1)" not in found.instruments


def test_a_parameter_inside_max(load_text, data):
    kinked = load_text(
        "var pi y; varexo e; parameters a; a = 0; model; [name='k'] pi = max(y, a) + e; y = 0; end;"
    )
    exact = data.assign(pi=np.maximum(data.y, 0.7))
    assert qpm.estimate_equation(kinked, exact, "k", method="ols").params["a"] == pytest.approx(0.7)


def test_lag_ranges():
    assert written_out(["y(0..-2)", "y(-2 to -3)", "i(-1:-2) - pi(0..-1)"]) == [
        *("y", "y(-1)", "y(-2)", "y(-3)"),
        *("i(-1) - pi", "i(-2) - pi(-1)"),
    ]


@pytest.mark.parametrize(
    ("options", "notice"),
    [
        ({"method": "ols"}, "bias OLS"),
        ({"instruments": LAGS, "start": "1700Q1"}, "only the sample 1700Q3 to 1799Q3"),
        ({"instruments": [*LAGS, "cost"]}, "left out: cost"),
        ({"instruments": ["y(-30..-33)"]}, "weak"),
        ({"instruments": ["y(0..-12)"], "end": "1710"}, "many for|weak"),
    ],
)
def test_notices(model, data, options, notice):
    with pytest.warns(qpm.QpmWarning, match=notice):
        qpm.estimate_equation(model, data, "Calvo", **options)


def test_a_hole_costs_the_periods_that_need_it(model, data):
    holed = data.copy()
    holed.loc["1750Q1", "y"] = np.nan
    with pytest.warns(qpm.QpmWarning, match="3 periods out of the sample, the first 1750Q1"):
        assert qpm.estimate_equation(model, holed, "Gap", method="ols").statistics["observations"] == 395


@pytest.mark.parametrize(
    ("equation", "options", "message"),
    [
        ("Calvoo", {}, "Did you mean 'Calvo'"),
        ("Calvo", {"method": "liml"}, "not a method"),
        ("Calvo", {"method": "ols", "instruments": LAGS}, "takes no instruments"),
        ("Calvo", {"instruments": ["y(1..4)"]}, "future value"),
        ("Calvo", {"instruments": ["yy(-1)"]}, "'yy'"),
        ("Calvo", {"instruments": ["log(y(-1))"]}, "no finite value in 170"),
        ("Calvo", {"instruments": ["y(-1..-2) - pi(-1..-3)"]}, "differ in length"),
        ("Calvo", {"instruments": []}, "too few for 2 coefficients"),
        ("Calvo", {"estimate": ["r1"]}, "no parameter 'r1'"),
        ("Calvo", {"fixed": ["thetta"]}, "Did you mean 'theta'"),
        ("Calvo", {"fixed": ["theta", "beta"]}, "no parameter left"),
        ("Calvo", {"instruments": LAGS, "derived": {"x": "2*y"}}, "no parameter"),
        ("Calvo", {"end": "1702"}, "observations are too few"),
    ],
)
def test_refusals(model, data, equation, options, message):
    with pytest.raises(qpm.InputError, match=message):
        qpm.estimate_equation(model, data, equation, **options)


def test_a_missing_series_is_named(model, data):
    with pytest.raises(qpm.DataError, match="needs 'y', which the data lack"):
        qpm.estimate_equation(model, data[["pi"]], "Calvo")


@pytest.fixture(scope="module")
def open_economy():
    drivers = ["dpc", "dpz", "g", "inv", "m", "if", "phi", "r"]
    model = qpm.load_model("elkayam-argov", params={f"rho_{name}": 0.7 for name in drivers})
    solution = qpm.solve(model)
    path = [solution.centre]
    for shocks in np.random.default_rng(1).normal(size=(20_000, len(model.shocks))) * solution.stderr:
        path.append(solution.intercept + solution.transition @ path[-1] + solution.impact @ shocks)
    data = pd.DataFrame(path, columns=solution.variables)[["pi", "y", "i", "e", "qc", "qz", *drivers]]
    instruments = [*(f"{name}(0..-1)" for name in drivers), "pi(-1..-2)", "y(-1..-4)", "i(-1)", "de(-1..-2)"]
    return model, data, instruments


@pytest.mark.parametrize("equation", ["Phillips curve", "IS curve"])
def test_recovers_the_open_economy_model_from_its_own_simulation(open_economy, equation):
    model, data, instruments = open_economy
    with warnings.catch_warnings(action="ignore", category=qpm.QpmWarning):  # of weak instruments
        found = qpm.estimate_equation(model, data, equation, instruments=[*instruments, "qc(-1)"])
    table = found.to_frame()
    assert (np.abs(table["estimate"] - [model.params[name] for name in found.names]) < 3 * table["se"]).all()
    assert (table["t"] > 5).all()
    assert found.statistics["j_p"] > 0.01
