import numpy as np
import pandas as pd
import pytest

MODEL = """
@#ifndef drifting
@#define drifting = 0
@#endif
var y (long_name='Output', units='%') target;
varexo e (long_name='Demand shock')
@#if drifting
  e_target
@#endif
;
parameters rho (long_name='Persistence') rho_target;
rho = 0.5; rho_target = 0.9;
model(linear);
  y = rho*y(-1) + (1-rho)*target + e;
@#if drifting
  target = rho_target*target(-1) + e_target;
@#else
  target = 0;
@#endif
end;
shocks;
  var e; stderr 1;
@#if drifting
  var e_target; stderr 0.2;
@#endif
end;
varobs y;
estimated_params;
@#if drifting
  stderr e_target, inv_gamma_pdf, 0.2, 0.1;
@#else
  rho, normal_pdf, 0.5, 0.1;
@#endif
end;
"""
STUDY = """format = 1
model = "ar.mod"
data = "ar.csv"
"""


@pytest.fixture
def folder(tmp_path):
    """An AR(1) model, 60 quarters of data for it, and nothing else."""
    (tmp_path / "ar.mod").write_text(MODEL, encoding="utf-8")
    values = [0.0]
    for shock in np.random.default_rng(0).standard_normal(59):
        values.append(0.7 * values[-1] + shock)
    dates = pd.period_range("2000Q1", periods=60, freq="Q", name="date")
    pd.DataFrame({"y": values}, dates).to_csv(tmp_path / "ar.csv")
    return tmp_path


@pytest.fixture
def study(folder):
    """Write a study of the AR(1) model with these tables."""

    def write(tables):
        (folder / "study.toml").write_text(STUDY + tables, encoding="utf-8")
        return folder / "study.toml"

    return write


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run qpm in this process; give its exit status, output and errors."""
    from qpm.cli import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as exit:
            main([str(argument) for argument in arguments])
        return exit.value.code, *capsys.readouterr()

    return run
