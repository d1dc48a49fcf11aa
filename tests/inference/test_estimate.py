import numpy as np
import pandas as pd
import pytest

import qpm
from benchmarks import calibration
from estimation.sampling import checkpoint
from qpm.inference.posterior.checks import long_tailed
from qpm.language.loading import parse_model
from tests.inference import regression_case as case


def assert_exact(posterior):
    mean, covariance, evidence = case.exact(case.data())
    summary, sd = posterior.summary(), np.sqrt(np.diag(covariance))
    assert posterior.converged
    assert summary["r_hat"].max() <= 1.01 and summary[["ess_bulk", "ess_tail"]].min(axis=None) >= 1000
    np.testing.assert_allclose((summary["mean"] - mean) / sd, 0, atol=0.1)
    np.testing.assert_allclose(summary["sd"], sd, rtol=0.07)
    assert posterior.log_evidence == pytest.approx(evidence, abs=0.03)


@pytest.fixture(scope="module")
def keynesian():
    rng = np.random.default_rng(0)
    return parse_model(calibration.MODEL, name="small"), calibration.simulate(
        np.array([0.3, 1.02, 0.6, 2, 1, 0.5]), rng
    )


@pytest.mark.parametrize("sampler", ["adaptive", "hmc", "smc", "metropolis", "emcee"])
def test_a_conjugate_posterior_is_recovered(sampler):
    assert_exact(qpm.estimate(case.model(), case.data(), sampler=sampler, workers=1))


def test_a_standard_deviation_that_a_few_far_draws_decide_gets_a_notice():
    text = """var y; varexo e idle; parameters rho; rho = 0.5;
    model(linear); y = rho*y(-1) + e + 0.001*idle; end; shocks; var e; stderr 1; end; varobs y;
    estimated_params; rho, beta_pdf, 0.5, 0.2; stderr idle, inv_gamma_pdf, 1, SD; end;"""
    data = pd.DataFrame({"y": np.random.default_rng(0).normal(size=40)})
    with pytest.warns(
        qpm.QpmWarning, match="standard deviation of stderr idle, .* finite standard deviation"
    ):
        loose = qpm.estimate(parse_model(text.replace("SD", "inf"), name="loose"), data)
    assert loose.converged and long_tailed(loose) == ["stderr idle"]
    assert not long_tailed(qpm.estimate(parse_model(text.replace("SD", "0.2"), name="tight"), data))


def test_an_earlier_posterior_is_a_start_and_not_a_prior():
    earlier = qpm.estimate(case.model(), case.data().iloc[:20])
    assert_exact(qpm.estimate(case.model(), case.data(), start=earlier))


def test_several_earlier_posteriors_of_any_sampler_are_pooled():
    first = qpm.estimate(case.model(), case.data().iloc[:-2], sampler="emcee", ess=100, r_hat=1.2)
    second = qpm.estimate(case.model(), case.data().iloc[:-1])
    pooled = qpm.estimate(case.model(), case.data(), start=[first, second])
    assert_exact(pooled)
    assert pooled.mean["slope"] != qpm.estimate(case.model(), case.data(), start=second).mean["slope"]
    with pytest.raises(qpm.InputError, match="must be an earlier posterior, not '2010Q1'"):
        qpm.estimate(case.model(), case.data(), start=[second, "2010Q1"])


def test_a_much_older_posterior_among_the_starts_does_no_harm():
    old = qpm.estimate(case.model(), case.data().iloc[:20], sampler="emcee", ess=100, r_hat=1.2)
    latest = qpm.estimate(case.model(), case.data().iloc[:-1])
    assert_exact(qpm.estimate(case.model(), case.data(), start=[old, latest]))


def test_the_israel_posterior_is_the_reference(shared, israel, observables):
    with pytest.warns(qpm.QpmWarning, match="second mode, near gamma_lead = 0.3|infinite at 0"):
        posterior = qpm.estimate(israel, observables.loc[:"2019Q4"], seed=1)
    assert posterior.minor_mode.share == pytest.approx(0.076, abs=0.03)
    reference = pd.read_csv(shared / "reference" / "posterior-whole.csv", index_col=0)
    summary = posterior.summary().loc[reference.index]
    assert posterior.converged and posterior.evaluations < 100_000
    assert ((summary["mean"] - reference["mean"]) / reference["sd"]).abs().max() < 0.15
    assert (summary["sd"] / reference["sd"] - 1).abs().max() < 0.15
    assert posterior.log_evidence == pytest.approx(-2322.85, abs=0.15)


@pytest.fixture(scope="module")
def signs():
    """The data tell only the size of the slope, so its prior alone weighs the two signs."""
    return qpm.load_model(case.FOLDER / "signs.mod"), case.data().assign(y=lambda f: f["y"] + 3 * f["x"])


def test_every_mode_has_its_share_and_point_results_use_the_heaviest(signs):
    with pytest.warns(qpm.QpmWarning, match=r"second mode, near slope = -\d.*mean of the heaviest"):
        posterior = qpm.estimate(*signs, ess=4000)
    modes = posterior.modes
    share = 1 / (1 + np.exp(2 * 0.7 * modes.loc[1, "slope"]))
    np.testing.assert_allclose(modes["share"], [1 - share, share], atol=0.012)
    assert modes.loc[2, "slope"] == pytest.approx(-modes.loc[1, "slope"], abs=0.01)
    assert posterior.point["slope"] == modes.loc[1, "slope"] > posterior.mean["slope"] + 0.15
    assert posterior.minor_mode.share == modes.loc[2, "share"] and abs(posterior.minor_mode.bound) < 1
    assert qpm.irf(signs[0], posterior=posterior).values.sel(
        shock="u", variable="y", horizon=0
    ) == pytest.approx(posterior.point["slope"] ** 2)


def test_the_main_mode_alone_is_reported_stored_and_weighed_again_in_a_warm_start(signs, tmp_path):
    model, data = signs
    with pytest.warns(qpm.QpmWarning, match=r"second mode, near slope = -\d.*they have slope above"):
        qpm.estimate(model, data.iloc[:-3], modes="main").save(tmp_path / "posterior.nc")
        posterior = qpm.estimate(
            model, data, modes="main", start=qpm.load_posterior(tmp_path / "posterior.nc")
        )
    share = 1 / (1 + np.exp(2 * 0.7 * posterior.mean["slope"]))
    assert posterior.minor_mode.share == posterior.modes.loc[2, "share"] == pytest.approx(share, rel=0.1)
    assert posterior.draws["slope"].min() > 0 and "second mode" in repr(posterior)
    whole = qpm.estimate(model, data, sampler="smc", start=posterior)
    assert float((whole.draws["slope"] < 0).mean()) == pytest.approx(share, rel=0.3)
    assert whole.log_evidence == pytest.approx(posterior.log_evidence, abs=0.03)


def test_draws_do_not_depend_on_workers_and_rejections_are_counted(keynesian):
    one, two = (qpm.estimate(*keynesian, seed=5, workers=workers) for workers in (1, 2))
    np.testing.assert_array_equal(one.values, two.values)
    assert one.rejections == two.rejections
    assert 0 < sum(one.rejections.values()) < one.evaluations / 2
    assert one.draws["phi"].min() > 1
    np.testing.assert_allclose(one.log_density[0], qpm.log_posterior(*keynesian)(one.values[0]), rtol=1e-10)


def test_a_run_that_falls_short_says_so_and_goes_on_from_its_checkpoint(keynesian, tmp_path):
    path = tmp_path / "תיקייה חדשה" / "run.npz"
    with pytest.warns(
        qpm.QpmWarning, match="NOT converged.*largest R-hat.*slowest to mix.*max_evaluations of"
    ):
        short = qpm.estimate(*keynesian, ess=20_000, max_evaluations=20_000, checkpoint=path)
    assert not short.converged and "NOT converged" in repr(short)
    longer = qpm.estimate(*keynesian, ess=20_000, checkpoint=path)
    assert longer.converged and longer.evaluations > short.evaluations


def test_a_checkpoint_of_another_run_is_refused_and_kept(tmp_path):
    path, model, data = tmp_path / "run.npz", case.model(), case.data()
    first = qpm.estimate(model, data, checkpoint=path)
    other_prior = parse_model(case.TEXT.replace("0, 2;", "0, 3;"), name=model.name)
    for arguments in [
        (model, data.iloc[1:]),
        (model.with_params({"stderr e": 0.6}), data),
        (other_prior, data),
    ]:
        with pytest.raises(qpm.InputError, match="another model"):
            qpm.estimate(*arguments, checkpoint=path)
    with pytest.raises(qpm.InputError, match="another seed"):
        qpm.estimate(model, data, seed=1, checkpoint=path)
    np.testing.assert_array_equal(qpm.estimate(model, data, checkpoint=path).values, first.values)


def test_a_full_disk_does_not_cost_the_posterior(tmp_path, monkeypatch):
    def full(*arguments):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(checkpoint, "save", full)
    with pytest.warns(qpm.QpmWarning, match="No space left"):
        assert_exact(qpm.estimate(case.model(), case.data(), checkpoint=tmp_path / "run.npz"))


def test_progress_goes_to_standard_error_when_asked(capsys):
    qpm.estimate(case.model(), case.data())
    assert capsys.readouterr() == ("", "")
    qpm.estimate(case.model(), case.data(), progress=True)
    assert "Converged" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sampler": "emce"}, "Did you mean 'emcee'"),
        ({"modes": "both"}, '"all" or "main"'),
        ({"seed": -1}, "seed should be"),
        ({"seed": 1.5}, "seed should be"),
        ({"ess": float("nan")}, "ess must be"),
        ({"r_hat": 1}, "r_hat must be a number above 1"),
        ({"start": "2001Q1"}, "earlier posterior"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(qpm.InputError, match=message):
        qpm.estimate(case.model(), case.data(), **options)


def test_a_prior_with_no_solvable_draw_names_the_reason(keynesian):
    text = calibration.MODEL.replace("normal_pdf, 1.3, 0.4", "beta_pdf, 0.5, 0.1")
    with pytest.raises(qpm.ModelError, match=r"(?si)indetermina.*no draw tried from the prior"):
        qpm.estimate(parse_model(text, name="passive"), keynesian[1])


def test_a_likelihood_without_bound_is_refused_by_name():
    text = case.TEXT.replace("estimated_params;", "estimated_params; stderr e, uniform_pdf, , , 0, 2;")
    data = case.data().assign(y=lambda frame: frame["x"])
    with pytest.warns(qpm.QpmWarning, match="exact copies of one another: y, x"):  # noqa: SIM117
        with pytest.raises(qpm.ModelError, match=r"no posterior.*toward a zero of stderr e"):
            qpm.estimate(parse_model(text, name="exact"), data)
    # A size far below its prior's is no fault in itself.
    noise = 1e-4 * np.random.default_rng(0).normal(size=len(data))
    posterior = qpm.estimate(parse_model(text, name="close"), data.assign(y=data["y"] + noise))
    assert posterior.converged and posterior.mean["stderr e"] == pytest.approx(noise.std(), rel=0.15)


def test_the_mode_of_a_conjugate_posterior_is_exact():
    mode, (mean, covariance, evidence) = qpm.find_mode(case.model(), case.data()), case.exact(case.data())
    np.testing.assert_allclose(mode.to_frame()["mode"], mean, atol=1e-5)
    np.testing.assert_allclose(mode.covariance, covariance, rtol=1e-4)
    assert mode.log_evidence == pytest.approx(evidence, abs=1e-4)


def test_without_priors_the_mode_is_least_squares():
    text = case.TEXT.replace(", normal_pdf, 0, 2;", ", 0;").replace(", normal_pdf, 0, 1;", ", 0, -5, 5;")
    mode, data = qpm.find_mode(parse_model(text, name="plain"), case.data()), case.data()
    np.testing.assert_allclose(
        list(mode.params.values()), np.polyfit(data["x"], data["y"], 1)[::-1], atol=1e-5
    )
    assert mode.log_posterior == pytest.approx(mode.log_likelihood) and np.isnan(mode.log_evidence)


def test_a_mode_at_an_infinite_prior_density_is_flagged():
    model = parse_model(case.TEXT.replace("normal_pdf, 0, 1;", "gamma_pdf, 0.5, 1;"), name="spike")
    with pytest.warns(qpm.QpmWarning, match="bound of slope.*infinite there"):
        mode = qpm.find_mode(model, case.data().assign(x=lambda frame: -frame["x"]))
    assert mode.at_bound == ("slope",)
    assert mode.to_frame().loc["intercept", "sd"] == pytest.approx((30 / 0.25 + 1 / 4) ** -0.5, rel=1e-3)
