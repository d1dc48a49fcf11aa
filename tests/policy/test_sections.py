import pandas as pd
import pytest

import qpm
from qpm.files import BUNDLED
from qpm.study.runner import run_study
from qpm.study.sections.dynamics.moments import _grouped


def table(folder, name):
    return pd.read_csv(folder / "tables" / f"{name}.csv", index_col=0, encoding="utf-8-sig")


def test_the_bundled_study_on_a_smaller_grid(tmp_path):
    text = (BUNDLED / "segal.toml").read_text(encoding="utf-8").replace("step = 0.5", "step = 8")
    text = text.replace("end = 1.5, step = 0.25", "start = 0.5, end = 1, step = 0.5")
    text = text.replace("+ c*y", "+ 0.2*y").replace(", c = 0.2", "")
    for name in ("segal.mod", "open-economy-levels.csv"):
        (tmp_path / name).write_bytes((BUNDLED / name).read_bytes())
    (tmp_path / "study.toml").write_text(text, encoding="utf-8")
    results = run_study(tmp_path / "study.toml", command="policy", out=tmp_path / "out").results
    assert table(tmp_path / "out", "policy_rule_discretion").loc["i(-1)", "i"] == pytest.approx(
        0.643, abs=1e-3
    )
    assert table(tmp_path / "out", "policy_losses")["Loss"].idxmin() == "Commitment"
    assert results.preferences.to_frame().shape == (3, 2)
    assert str(results.preferences.actual.index[0]) == "1999Q1"
    assert results.robust_rule.to_frame()["mean_loss"].idxmin() == "robust"
    assert len(list((tmp_path / "out" / "figures").glob("policy_*.png"))) == 4


@pytest.mark.parametrize(("name", "regime"), [("two_instruments", "discretion"), ("price_costs", "timeless")])
def test_a_planners_file_needs_no_study(tmp_path, request, name, regime):
    file = request.path.parent / "dynare" / f"{name}.mod"
    comparison = run_study(file, command="policy", out=tmp_path).results.policy
    expected = pd.DataFrame(qpm.solve(qpm.load_model(file)).rule)
    written = table(tmp_path, f"policy_rule_{regime}")
    assert regime in comparison.policies
    assert written.to_numpy() == pytest.approx(expected.loc[written.index].to_numpy())


def test_a_model_without_a_planner_is_told_what_to_write(tmp_path, request):
    with pytest.raises(qpm.InputError, match=r"\[policy\] such as instrument"):
        run_study(request.path.parent / "dynare" / "taylor.mod", command="policy", out=tmp_path)


@pytest.mark.parametrize(("command", "present"), [("run", False), ("policy", True)])
def test_a_brief_table_leaves_the_slow_parts_to_its_own_command(tmp_path, command, present):
    (tmp_path / "study.toml").write_text(
        """format = 1
        model = "segal"
        [policy]
        instrument = "i"
        loss = "(pi - 2)^2 + ly*y^2 + (i - i(-1))^2"
        weights = { ly = 1 }
        regimes = "commitment"
        shocks = "e_y"
        brief = true
        frontier = { variables = ["pi", "y"], grid = { ly = [1, 2] } }
        """,
        encoding="utf-8",
    )
    results = run_study(tmp_path / "study.toml", command=command, out=tmp_path / "out").results
    assert (results.frontier is not None) == present


def test_variance_shares_are_summed_by_a_table_of_groups(segal):
    shares = qpm.solve(segal).variance_decomposition(horizon=[1, 4])
    summed = _grouped(shares, segal, {"Home": ["e_pi", "e_y"]})
    assert summed["shock"].to_numpy().tolist() == ["Home", "Other"]
    home = shares.sel(shock=["e_pi", "e_y"]).sum("shock")
    assert summed.sel(shock="Home").to_numpy() == pytest.approx(home.to_numpy())
    assert summed.sum("shock").to_numpy() == pytest.approx(1)
