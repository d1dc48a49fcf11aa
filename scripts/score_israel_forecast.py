"""Print the figures of docs/results/israel-forecast.md. Each part takes minutes.

Run: python scripts/score_israel_forecast.py before OBSERVABLES.csv [MODEL]
     python scripts/score_israel_forecast.py outlook OBSERVABLES.csv
     python scripts/score_israel_forecast.py after LEVELS.csv
The observables are the paper's data, and the levels are those that the study israel-levels reads.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import qpm
from qpm.analysis.evaluation.benchmarks.rivals import BENCHMARKS, Rivals

VARIABLES, HORIZONS, END = ("pi4", "dy4", "i"), [1, 4, 8], "2019Q4"


def with_annual_rates(data: pd.DataFrame) -> pd.DataFrame:
    return data.assign(pi4=data["pi"].rolling(4).mean(), dy4=data["dy"].rolling(4).mean())


def model_forecasts(result) -> pd.DataFrame:
    """Errors and transforms by (variable, horizon, origin). A model without dy4 has its quarters summed."""
    rows = result.forecasts.xs("model", level="method")[["error", "pit"]]
    if "dy4" in result.data:
        return rows
    quarterly = rows.loc["dy", "error"].unstack("origin")
    annual = quarterly.rolling(4, min_periods=1).sum().stack() / 4
    return pd.concat([rows, pd.concat({"dy4": annual.to_frame("error")}, names=["variable"])])


def rival_errors(data: pd.DataFrame, origins: pd.Index, fitted_to: str | None) -> pd.DataFrame:
    """A column for each benchmark, fitted at each origin or once."""
    errors = {}
    for origin in origins:
        rivals = Rivals(data.loc[: fitted_to or origin], VARIABLES, 4)
        means = rivals.forecasts(data.loc[:origin].to_numpy(), max(HORIZONS))[:, 0]
        for place, name in enumerate(VARIABLES):
            for horizon in HORIZONS:
                outcome = data[name].get(origin + horizon, np.nan)
                errors[name, horizon, origin] = means[:, horizon - 1, place] - outcome
    table = pd.DataFrame(errors, index=list(BENCHMARKS)).T
    return table.rename_axis(["variable", "horizon", "origin"])


def show_scores(result, data: pd.DataFrame, fitted_to: str | None = None) -> None:
    table = rival_errors(data, result.origins, fitted_to).join(model_forecasts(result)).dropna(subset="error")
    cells = table.groupby(["variable", "horizon"])
    rmse = cells[["error", *BENCHMARKS]].agg(lambda errors: np.sqrt((errors**2).mean()))
    inside = table["pit"].dropna().between(0.05, 0.95)
    held = inside.groupby(["variable", "horizon"]).mean()
    print(rmse.assign(n=cells.size(), bias=cells["error"].mean(), in_90=held).round(2))
    rivals = {name: rmse[name] for name in BENCHMARKS}
    rivals["the better of the first two"] = rmse[["AR(2)", "random walk"]].min(axis=1)
    for name, theirs in rivals.items():
        print(f"Against {name}: {np.exp(np.log(rmse['error'] / theirs).mean()):.3f}")
    print(f"In the 90% bands: {inside.mean():.3f}", inside.groupby("variable").mean().round(3).to_dict())


def before(file: str, name: str = "israel-forecast") -> None:
    """The model file, estimated again at each origin from 2008Q1 to 2017Q4."""
    model, data = qpm.load_model(name), with_annual_rates(qpm.read_data(file).loc[:END])
    variables = [each if each in model.variables else "dy" for each in VARIABLES]
    result = qpm.evaluate(
        model, data, start="2008Q1", end="2017Q4", variables=variables, reestimate=True, seed=1
    )
    show_scores(result, data)
    print(f"Converged at {result.estimates['converged'].sum()} origins")


def estimated_study(data: pd.DataFrame) -> tuple:
    study = qpm.load_study("israel-forecast", data=data)
    posterior = qpm.estimate(study.model, study.sample, seed=1)
    print(posterior.verdict)
    return study.model, posterior


def outlook(file: str) -> None:
    """The study's history, and its forecast from the end of the data."""
    data = qpm.read_data(file)
    model, posterior = estimated_study(data)
    forecast = qpm.forecast(model, data, posterior=posterior, floor={"i": 0.1}, draws=0)
    gap = forecast.history.variables["y_gap"]
    print(f"Largest gap from 1997: {gap['1997':].abs().max():.1f} in {gap['1997':].abs().idxmax()}")
    print(forecast.history.variables.loc["2019Q4":, ["y_gap", "y_passing", "g_trend", "r_trend"]].round(1))
    print(forecast.mean[["pi4", "i", "dy", "dy4", "y_gap", "r_trend"]].round(1))


def after(file: str) -> None:
    """The study, estimated once to 2019Q4, from every origin from 2021Q1 at which all series are known."""
    levels = qpm.load_study("israel-levels", data=file)
    data = levels.data[list(levels.model.observables)]
    model, posterior = estimated_study(data)
    last = min(data.dropna().index[-1], data.dropna(how="all").index[-1] - 1)
    data = with_annual_rates(data)
    result = qpm.evaluate(
        model, data, start="2021Q1", end=str(last), variables=VARIABLES, posterior=posterior, seed=1
    )
    for fitted_to in (None, END):
        print(f"Origins to {last}; benchmarks fitted to {fitted_to or 'each origin'}")
        show_scores(result, data, fitted_to)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (before, outlook, after)}
    if len(sys.argv) < 3 or sys.argv[1] not in parts:
        sys.exit(__doc__)
    warnings.simplefilter("ignore", qpm.QpmWarning)
    parts[sys.argv[1]](*sys.argv[2:])
