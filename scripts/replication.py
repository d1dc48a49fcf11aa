"""Print the tables of docs/replication.md that no study gives.

Run: python scripts/replication.py OBSERVABLES.csv PAPER_POSTERIOR.csv
The first file holds the paper's data. The second holds its Tables 1 and 3, as name, mode, q05 and q95.
"""

import sys
import warnings
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

import qpm
from qpm.files import BUNDLED
from qpm.inference.posterior import Posterior
from qpm.language.loading import parse_model
from qpm.language.model import Model

SHOCKS = ["stderr e_demand", "stderr e_demand_row"]
WORLD = ("dy_row", "pi_row", "i_row")


def estimated(model: Model, data: pd.DataFrame) -> Posterior:
    posterior = qpm.estimate(model, data, seed=1, progress=False)
    if not posterior.converged:
        sys.exit(posterior.verdict)
    return posterior


def world_first(model: Model, data: pd.DataFrame) -> pd.DataFrame:
    """The world block on world data alone, then the home block with the world held at its estimates."""
    abroad = tuple(it for it in model.estimated if it.name.endswith("_row") and it.name != "beta_row")
    world = estimated(replace(model, observables=WORLD, estimated=abroad), data)
    at_home = tuple(it for it in model.estimated if it not in abroad)
    home = estimated(replace(model.with_params(world.mean), estimated=at_home), data)
    return pd.concat([home.summary(), world.summary()])


def prefiltered(model: Model, data: pd.DataFrame) -> pd.DataFrame:
    """HP output gaps as data, in place of growth."""
    gaps = qpm.ols_priors(model, data).data[["y_gap", "y_gap_row"]]
    observables = tuple({"dy": "y_gap", "dy_row": "y_gap_row"}.get(it, it) for it in model.observables)
    return estimated(replace(model, observables=observables), data.join(gaps)).summary()


def with_free_level_shocks() -> Model:
    """The model with a level shock abroad too, and the sizes of both estimated."""
    text = (BUNDLED / "israel.mod").read_text(encoding="utf-8")
    changes = {
        "model(linear);": "varexo e_level_row; shocks; var e_level_row; stderr 0.2; end; model(linear);",
        "dy_row = g_trend_row": "dy_row = e_level_row + g_trend_row",
        "estimated_params;": "estimated_params; stderr e_level, inv_gamma_pdf, 1, 1; "
        "stderr e_level_row, inv_gamma_pdf, 1, 1;",
    }
    for old, new in changes.items():
        if text.count(old) != 1:
            sys.exit(f"israel.mod no longer holds '{old}' exactly once.")
        text = text.replace(old, new)
    return parse_model(text, name="israel")


def experiments(model: Model, data: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame, float | None]]:
    """Each with its posterior summary, and its log evidence if it is on the same data as the default."""
    same_data = {
        "Default": model,
        "Level shock of 1": model.with_params({"stderr e_level": 1}),
        "Level shock of 2": model.with_params({"stderr e_level": 2}),
        "Level shock of 3": model.with_params({"stderr e_level": 3}),
        "Level shocks at home and abroad, estimated": with_free_level_shocks(),
    }
    for label, varied in same_data.items():
        posterior = estimated(varied, data)
        yield label, posterior.summary(), posterior.log_evidence
    yield "World block first and alone", world_first(model, data), None
    yield "HP output gaps as data", prefiltered(model, data), None
    for start in ("1994Q1", "1995Q1", "1996Q1"):
        yield f"Sample from {start}", estimated(model, data.loc[start:]).summary(), None
    cleaned = data.copy()
    cleaned.loc["1996Q2", "pi_row"] = cleaned.loc["2019Q3", "dy_row"] = float("nan")
    yield "Two doubtful world values left out", estimated(model, cleaned).summary(), None


def interval(row: pd.Series, centre: str = "mean") -> str:
    return f"{row[centre]:.3f} ({row['q05']:.3f} to {row['q95']:.3f})"


def main(observables: str, published: str) -> None:
    model, data = qpm.load_model("israel"), qpm.read_data(observables).loc[:"2019Q4"]
    paper = pd.read_csv(published, index_col="name")
    print(
        qpm.ols_priors(model, data),
        qpm.calibrate_trends(model, data, fixed=["r_bar", "r_bar_row"]),
        sep="\n\n",
    )
    print(
        "\nS.d. of growth to 1994, and from 1995:", data["dy"][:"1994Q4"].std(), data["dy"]["1995Q1":].std()
    )
    shocks = qpm.smooth(model, data).shocks[["e_demand", "e_demand_row"]]
    for start in ("1992Q1", "1995Q1"):
        print(
            f"Root mean square of smoothed shocks from {start}:",
            ((shocks[start:] ** 2).mean() ** 0.5).to_dict(),
        )
    for label, summary, evidence in experiments(model, data):
        means = summary["mean"].reindex(paper.index)
        outside = list(paper.index[~means.between(paper["q05"], paper["q95"])])
        print(f"\n{label}:", *(interval(summary.loc[name]) for name in SHOCKS), sep=" | ")
        print(f"  log evidence {evidence}; outside the paper's intervals: {outside}", flush=True)
        for name in summary.index if label == "Default" else summary.index.difference(paper.index):
            published_row = interval(paper.loc[name], "mode") if name in paper.index else ""
            print(f"  | `{name}` | {published_row} | {interval(summary.loc[name])} |")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    warnings.simplefilter("ignore", qpm.QpmWarning)
    main(*sys.argv[1:])
