import pandas as pd
import pytest

from qpm.cli.options import parse_expectations

MODEL = """var y; varexo e;
model; y = 0.5*y(-1) + e + e^2; end;
shocks; var e; stderr 1; end;
shocks; var e; periods 1; values 2; end;
perfect_foresight_setup(periods=30); perfect_foresight_solver;
"""


@pytest.mark.parametrize("name", ["simulate", "run"])
def test_a_files_own_simulation(tmp_path, command, name):
    (tmp_path / "m.mod").write_text(MODEL, encoding="utf-8")
    assert command(name, "m.mod", "--periods", 20, "--out", "out")[0] == 0
    path = pd.read_csv("out/tables/simulation.csv")["y"]
    assert (len(path), *path[:2]) == pytest.approx((20, 6, 3))


def test_the_method_of_experiments(tmp_path, command):
    (tmp_path / "m.mod").write_text(MODEL, encoding="utf-8")
    (tmp_path / "s.toml").write_text("model = 'm.mod'\nexperiments.cases.big.shocks.e = 2", encoding="utf-8")
    assert command("irf", "s.toml", "--method", "nonlinear", "--out", "out")[0] == 0
    assert pd.read_csv("out/tables/experiments.csv")["y"].iloc[0] == pytest.approx(6)
    for arguments, message in [
        (["irf", "s.toml", "--method", "exact"], "should be 'linear' or 'nonlinear'"),
        (["irf", "m.mod", "--method", "nonlinear"], "has no [experiments]"),
        (["irf", "m.mod", "--periods", "5"], "--periods would change nothing"),
    ]:
        status, _, errors = command(*arguments)
        assert (status, message in errors) == (2, True), errors


def test_the_options_of_target_stand_for_its_table(study, command):
    path = study("[implied_target]\ndefines.drifting = 1\ntarget = 'wrong'\ninflation = 'y'\ndraws = 0")
    assert command("target", path, "--calibrated")[0] == 2
    assert command("target", path, "--calibrated", "--target", "target")[0] == 0
    assert len(pd.read_csv("results/target/tables/implied_target.csv")) == 60
    assert "It is for qpm target" in command("irf", path, "--target", "target")[2]
    assert parse_expectations(["survey=4", "a=b=21:40"]) == {"survey": 4, "a=b": [21, 40]}
    assert "COLUMN=21:40" in command("target", path, "--expectations", "survey")[2]
