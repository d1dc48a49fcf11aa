import runpy
import shutil
from dataclasses import fields, replace

import h5py
import numpy as np
import pandas as pd
import pytest

import qpm
from estimation.sampling.run import SAMPLERS
from priors.distributions import Prior
from priors.joint import JointPrior
from qpm.inference.posterior.modes import MinorMode, ModeSummary
from qpm.inference.posterior.result import Posterior
from tests.inference import regression_case as case
from tests.inference.test_estimate import assert_exact

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")
NAMES = ["stderr e_cost", "corr a, b", "chain", "בטא"]


@pytest.fixture
def posterior():
    priors = [
        Prior("inv_gamma", 1, np.inf),
        Prior("uniform", 0, 0.3),
        Prior("flat", lower=0),
        Prior("beta", 1, 0.2, 0, 3),
    ]
    rng = np.random.default_rng(0)
    return Posterior(
        priors=JointPrior(NAMES, priors),
        values=rng.normal(size=(4, 50, 4)),
        log_density=rng.normal(size=(4, 50)),
        converged=True,
        log_evidence=-1.5,
        log_evidence_se=0.1,
        minor_mode=MinorMode(name="chain", bound=0.5, share=0.1, params=dict.fromkeys(NAMES, 0.3)),
        labels=rng.integers(2, size=(4, 50)),
        left_out=(ModeSummary(share=0.1, mean=dict.fromkeys(NAMES, 0.3)),),
        doubts=("Some doubt.",),
        rejections={"indeterminate": 3},
        held={"rho": 0.9},
        long_names={"בטא": "שיעור <b>"},
        simulated=True,
    )


def test_saving_loses_nothing(posterior, tmp_path):
    path = tmp_path / "תוצאות שלי" / "posterior.nc"
    posterior.save(path)
    loaded = qpm.load_posterior(path)
    pd.testing.assert_frame_equal(loaded.summary(), posterior.summary())
    assert repr(loaded.priors) == repr(posterior.priors)
    for field in fields(Posterior):
        np.testing.assert_equal(getattr(loaded, field.name), getattr(posterior, field.name))


def test_arviz_reads_the_object_and_the_file(posterior, tmp_path):
    import arviz

    posterior.save(tmp_path / "posterior.nc")
    for tree in (posterior.to_arviz(), arviz.from_netcdf(tmp_path / "posterior.nc")):
        assert tree.posterior["corr a, b"].dims == ("chain", "draw")
        np.testing.assert_array_equal(tree.posterior["stderr e_cost"], posterior.values[:, :, 0])
        np.testing.assert_array_equal(tree.sample_stats["lp"], posterior.log_density)
        assert float(arviz.rhat(tree)["corr a, b"]) == pytest.approx(
            posterior.summary().loc["corr a, b", "r_hat"]
        )


def test_a_sample_is_distinct_draws_from_every_chain(posterior):
    frame = posterior.to_frame()
    chosen = frame[frame[NAMES[0]].isin(posterior.sample(40, seed=1)[:, 0])]
    assert chosen.groupby(level=0).size().tolist() == [10] * 4


def test_a_newer_format_is_refused(posterior, tmp_path):
    posterior.save(tmp_path / "posterior.nc")
    with h5py.File(tmp_path / "posterior.nc", "a") as file:
        file.attrs["format"] = 3
    with pytest.raises(qpm.InputError, match="format 3, from a newer qpm"):
        qpm.load_posterior(tmp_path / "posterior.nc")


def test_a_damaged_or_foreign_file_is_refused(posterior, tmp_path):
    path = tmp_path / "posterior.nc"
    replace(posterior, values=np.full((4, 50, 4), 1.25)).save(path)
    content = path.read_bytes()
    altered = content.replace(np.float64(1.25).tobytes(), np.float64(1.5).tobytes(), 1)
    posterior.draws.to_netcdf(path, engine="h5netcdf")
    for damaged in (path.read_bytes(), b"", b"name,mean\n", content[:-500], altered):
        path.write_bytes(damaged)
        with pytest.raises(qpm.InputError, match="damaged, or is not a posterior"):
            qpm.load_posterior(path)


def test_a_posterior_of_format_1_opens():
    assert_exact(qpm.load_posterior(case.FOLDER / "posterior.nc"))


def test_a_posterior_of_format_1_keeps_the_mode_that_it_left_out():
    posterior = qpm.load_posterior(case.FOLDER / "posterior-minor-mode.nc")
    assert "The draws leave it out" in str(posterior.minor_mode) and posterior.point == posterior.mean
    np.testing.assert_allclose(posterior.modes[["share", "slope"]], [[0.93, 1.91], [0.07, -1.91]], atol=0.02)


@pytest.mark.parametrize("stage", ["tuning", "sampling", "finished", "metropolis", "emcee", "smc"])
def test_a_checkpoint_of_format_1_finishes(stage, tmp_path):
    path = shutil.copy(case.FOLDER / f"checkpoint-{stage}.npz", tmp_path)
    options = {"seed": 1, "checkpoint": path, "sampler": stage if stage in SAMPLERS else "adaptive"}
    with pytest.warns(qpm.QpmWarning, match="earlier qpm.*" + ("anew" if stage == "smc" else "warm start")):
        posterior = qpm.estimate(case.model(), case.data(), **options)
    assert_exact(posterior)
    np.testing.assert_array_equal(qpm.estimate(case.model(), case.data(), **options).values, posterior.values)


def test_a_checkpoint_of_format_1_that_had_fenced_a_mode_off_finishes_with_both(tmp_path):
    path = shutil.copy(case.FOLDER / "checkpoint-minor-mode.npz", tmp_path)
    model, data = (
        qpm.load_model(case.FOLDER / "signs.mod"),
        case.data().assign(y=lambda f: f["y"] + 3 * f["x"]),
    )
    with pytest.warns(qpm.QpmWarning, match="warm start|second mode"):
        posterior = qpm.estimate(model, data, seed=1, checkpoint=path)
    assert posterior.converged and posterior.modes.loc[2, "share"] == pytest.approx(0.065, abs=0.02)


FORMAT_2 = runpy.run_path(case.FOLDER.with_name("format-2") / "make_estimates.py")


def test_a_posterior_of_format_2_opens_with_its_modes():
    modes = qpm.load_posterior(FORMAT_2["FOLDER"] / "posterior.nc").modes
    np.testing.assert_allclose(modes[["share", "slope"]], [[0.935, 1.91], [0.065, -1.91]], atol=0.02)


@pytest.mark.filterwarnings("ignore:A second mode")
@pytest.mark.parametrize("name", FORMAT_2["RUNS"])
def test_a_checkpoint_of_format_2_finishes(name, tmp_path):
    path = shutil.copy(FORMAT_2["FOLDER"] / f"checkpoint-{name}.npz", tmp_path)
    posterior = qpm.estimate(*FORMAT_2["inputs"](), seed=1, checkpoint=path, **FORMAT_2["RUNS"][name][0])
    assert posterior.converged and posterior.modes.loc[2, "share"] == pytest.approx(0.065, abs=0.025)
