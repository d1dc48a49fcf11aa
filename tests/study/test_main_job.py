"""The bundled studies against the paper, and against the script that made their data."""

import pandas as pd
import pytest

import qpm
from qpm.study.runner import run_study
from scripts import make_samples


@pytest.mark.parametrize(("name", "made"), [("israel", make_samples.israel), ("us", make_samples.us)])
def test_a_bundled_sample_is_what_its_script_makes(name, made):
    sample = qpm.read_data(name)
    pd.testing.assert_frame_equal(sample, made(), atol=1e-4, check_names=False)
    assert bool(sample.attrs.get("simulated")) == (name == "israel")


@pytest.mark.parametrize(("split", "low"), [(None, 1.79), ("2020Q1", 1.87)])
def test_the_implied_target_eases_but_explains_little(observables, split, low):
    model = qpm.load_model("israel", defines={"implied_target": 1})
    history = qpm.smooth(model, observables.loc[:"2020Q2"], split=split, pinned=bool(split))
    assert history.variables.loc["2014Q1":, "pi_target"].min() == pytest.approx(low, abs=0.005)
    assert history.decompose("pi4")["e_target"].abs().max() < 0.1 * history.variables["pi4"].std()


def test_the_implied_target_has_the_papers_two_estimates(shared, tmp_path):
    (tmp_path / "s.toml").write_text(
        "model = 'israel'\n[data]\nfile = 'israel'\nend = '2019Q4'\n[implied_target]\n"
        "defines.implied_target = 1\ntarget = 'pi_target'\ninflation = 'pi4'\ndraws = 0",
        encoding="utf-8",
    )
    run_study(tmp_path / "s.toml", data=shared / "data" / "israel-observables.csv", out=tmp_path, workers=1)
    means = pd.read_csv(tmp_path / "tables" / "implied_target_posterior.csv", index_col=0)["mean"]
    assert means["rho_target"] == pytest.approx(0.978, abs=0.002)
    assert means["stderr e_target"] == pytest.approx(0.094, abs=0.006)
