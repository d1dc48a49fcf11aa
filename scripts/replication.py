"""Print the figures of docs/results/replication.md. It estimates the model fourteen times, and so takes minutes.

Run: python scripts/replication.py OBSERVABLES.csv PAPER_POSTERIOR.csv
The first file holds the paper's data. The second holds its Tables 1 and 3, as name, mode, q05 and q95.
"""

import sys
import warnings
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

import qpm
from qpm.analysis.calibration.sensitivity import trend_variants
from qpm.files import BUNDLED
from qpm.inference.posterior.result import Posterior
from qpm.language.loading import parse_model
from qpm.language.model import Model

END = "2019Q4"
SHOCKS = ["stderr e_demand", "stderr e_demand_row"]
JUDGED = ["r_bar", "r_bar_row"]
WORLD = ("dy_row", "pi_row", "i_row")


def estimated(model: Model, data: pd.DataFrame) -> Posterior:
    posterior = qpm.estimate(model, data, seed=1, modes="main", progress=False)  # the paper reports one mode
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


def prefiltered(model: Model, data: pd.DataFrame) -> Posterior:
    """HP output gaps as data, in place of growth."""
    gaps = qpm.ols_priors(model, data).data[["y_gap", "y_gap_row"]]
    observables = tuple({"dy": "y_gap", "dy_row": "y_gap_row"}.get(it, it) for it in model.observables)
    return estimated(replace(model, observables=observables), data.join(gaps))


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
    yield "World block first and alone", world_first(model, data), None
    yield "HP output gaps as data", prefiltered(model, data).summary(), None
    same_data = {
        "Level shock of 3": model.with_params({"stderr e_level": 3}),
        "Level shocks at home and abroad, estimated": with_free_level_shocks(),
    }
    for label, varied in same_data.items():
        posterior = estimated(varied, data)
        yield label, posterior.summary(), posterior.log_evidence
    for end in (END, "2019Q2"):
        yield f"Sample 1995Q1 to {end}", estimated(model, data.loc["1995Q1":end]).summary(), None


def interval(row: pd.Series, centre: str = "mean") -> str:
    return f"{row[centre]:.3f} ({row['q05']:.3f} to {row['q95']:.3f})"


def print_experiment(paper: pd.DataFrame, label: str, summary: pd.DataFrame, evidence: float | None) -> None:
    outside = paper.index[~summary["mean"].reindex(paper.index).between(paper["q05"], paper["q95"])]
    print(f"\n{label}", *(interval(summary.loc[name]) for name in SHOCKS), sep=" | ")
    print(f"  log evidence {evidence}; outside the paper's intervals: {', '.join(outside) or 'none'}")
    for name in summary.index.difference(paper.index):
        print(f"  {name}: {interval(summary.loc[name])}")


def print_findings(model: Model, everything: pd.DataFrame) -> None:
    """At the paper's own estimates, which are the model file's values."""
    data = everything.loc[:END]
    history = qpm.smooth(model, data)
    parts = history.decompose("pi4", groups="sources")
    means = {f"{start} to 2019": parts.loc[start:].mean() for start in ("2008", "2015")}
    print("\nMean contributions to annual inflation", pd.DataFrame(means).round(2), sep="\n")
    moved = history.variables.loc[END] - history.variables.loc["2005Q4"]
    print(f"The trend's share of the real appreciation since 2005Q4: {moved['z_trend'] / moved['z']:.2f}")
    print(
        f"S.d. of growth to 1994, and from 1995: {data['dy'][:'1994'].std():.1f}, {data['dy']['1995':].std():.1f}"
    )

    pandemic = everything.loc[:"2020Q2"]
    for label, split in {"No split": None, "Split": "2020Q1"}.items():
        found = qpm.smooth(model, pandemic, split=split).variables
        change = found.loc["2020Q2", ["g_trend", "r_trend"]] - found.loc[END, ["g_trend", "r_trend"]]
        gap = found.loc["2016":"2019", "y_gap"].mean()
        print(f"{label}: change to 2020Q2 {change.round(2).to_dict()}; output gap over 2016-2019 {gap:.2f}")

    drifting = qpm.load_model("israel", defines={"implied_target": 1})
    print("\nImplied target", estimated(drifting, data).summary()[["mean", "q05", "q95"]].round(3), sep="\n")
    history = qpm.smooth(drifting, pandemic)
    effect = history.decompose("pi4").loc["2014":, "e_target"].abs().max()
    print(
        f"Lowest from 2014: {history.variables.loc['2014':, 'pi_target'].min():.2f}; most effect {effect:.2f}"
    )


def main(observables: str, published: str) -> None:
    model, everything = qpm.load_model("israel"), qpm.read_data(observables)
    data, paper = everything.loc[:END], pd.read_csv(published, index_col="name")
    print(qpm.ols_priors(model, data), end="\n\n")
    print(qpm.calibrate_trends(model, data, fixed=JUDGED), end="\n\n")
    posterior = estimated(model, data)
    summary = posterior.summary()
    for name in paper.index:
        print(f"| `{name}` | {interval(paper.loc[name], 'mode')} | {interval(summary.loc[name])} |")
    print_experiment(paper, "Default", summary, posterior.log_evidence)
    print_findings(model, everything)
    for experiment in experiments(model, data):
        print_experiment(paper, *experiment)
    variants = trend_variants(model, data, fixed=JUDGED)
    moved = qpm.sensitivity(
        model, data, variants=variants, posterior=posterior, seed=1, modes="main", progress=False
    )  # the paper reports one mode
    print(moved, moved.shifts.round(1).to_string(), moved.to_frame().round(2).to_string(), sep="\n\n")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    warnings.simplefilter("ignore", qpm.QpmWarning)
    main(*sys.argv[1:])
