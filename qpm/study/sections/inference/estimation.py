"""`[estimation]`: the posterior against the prior, and whether the sampler converged."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from qpm.report.blocks import Block, Chart, Finding, Heading, Table, Text
from qpm.report.names import long_name
from qpm.study.run import Run
from qpm.study.section import Section
from qpm.study.tables.estimation import EstimationSettings

if TYPE_CHECKING:
    from qpm.inference.posterior.result import Posterior

_PANELS_A_FIGURE = 28
_TELLING = 8  # parameters in the table of differences between modes
_COLUMNS = {
    **{"prior": "Prior", "prior_mean": "Prior mean", "prior_sd": "Prior s.d."},
    **{"mean": "Mean", "sd": "S.d.", "q05": "5%", "q95": "95%", "r_hat": "R\N{NON-BREAKING HYPHEN}hat"},
}


def report(run: Run, settings: EstimationSettings) -> Iterator[Block]:
    from qpm.analysis.calibration.prior_table import prior_table
    from qpm.report.figures.inference.posterior import convergence_figure, posterior_figure

    posterior = run.posterior
    if posterior is None:
        return
    run.results.posterior = posterior
    yield Finding(_outcome(run, posterior))
    yield from map(Finding, posterior.doubts)
    if posterior.minor_mode:
        yield Finding(str(posterior.minor_mode))
    yield from _surprises(posterior, run)
    yield estimates_table(posterior)
    yield Table("posterior", "Summary of the posterior", posterior.summary(), show=False)
    yield Table("priors", "Priors and the quantiles they imply", prior_table(posterior.priors), show=False)
    for first in range(0, len(posterior.names), _PANELS_A_FIGURE):
        figure = posterior_figure(posterior, params=posterior.names[first : first + _PANELS_A_FIGURE])
        note = "Where the two coincide, the data say little about the parameter."
        yield Chart("posterior", "Prior and posterior densities", figure, note=note)
    yield from _modes(posterior)
    yield Heading("Convergence")
    yield Text(f"{posterior.verdict} {_effort(posterior)}")
    figure = convergence_figure(posterior, r_hat=settings.r_hat, ess=settings.ess)
    yield Chart("convergence", "Diagnostics, and the chains of the slowest parameters", figure)
    yield from _identification(posterior)


def _modes(posterior: Posterior) -> Iterator[Block]:
    from qpm.inference.posterior.checks import telling_parameters
    from qpm.report.figures.inference.posterior import modes_figure

    modes = posterior.modes
    yield Table("modes", "Each mode's share and means", modes, show=False)
    if len(modes) == 1:
        return
    yield Heading("Modes")
    yield Text(
        f"The data admit {len(modes)} readings, with a valley of low density between any two. Histories, responses "
        "and forecasts are made at the means of the first."
    )
    means = modes.iloc[:, 1:].set_axis(posterior.names, axis=1)[telling_parameters(posterior, _TELLING)].T
    means.columns = [f"Mode {number} ({share:.1%})" for number, share in modes["share"].items()]
    yield Table(
        "mode_differences",
        "The means that differ most between the modes",
        means.rename_axis("name"),
        digits=3,
    )
    if posterior.labels is not None:
        yield Chart("modes", "Draws by mode", modes_figure(posterior))


def _identification(posterior: Posterior) -> Iterator[Block]:
    from qpm.inference.posterior.checks import correlated_pairs, learning, long_tail_caution

    yield Heading("What the data can tell")
    learnt = learning(posterior)
    still = [long_name(name, posterior.long_names) for name in learnt.index[learnt["hardly_moved"]]]
    if still:
        yield Text(
            f"The data hardly moved these from their priors, so their estimates are assumptions: {'; '.join(still)}."
        )
    elif len(learnt):
        yield Text("The data narrowed or shifted the prior of every parameter.")
    if caution := long_tail_caution(posterior):
        yield Text(caution)
    yield Table("learning", "How far the data narrowed and shifted each prior", learnt, show=False)
    if len(posterior.names) > 1:
        note = "Near 1 or -1, the data tell a combination of the two better than either."
        yield Table(
            "correlated_pairs",
            "The most correlated pairs of parameters",
            correlated_pairs(posterior),
            note=note,
        )


def estimates_table(posterior: Posterior) -> Table:
    """The estimates as readers of the report see them."""
    summary = posterior.summary()
    frame = summary[list(_COLUMNS)].rename(columns=_COLUMNS)
    frame["Prior"] = frame["Prior"].str.removesuffix("1").str.replace("_", "\N{NO-BREAK SPACE}")
    frame["Effective draws"] = summary[["ess_bulk", "ess_tail"]].min(axis=1).fillna(0).astype(int)
    spiked = [long_name(n, posterior.long_names) for n in posterior.names if posterior.priors[n].infinite_at]
    note = f"Priors whose density is infinite at a bound, which they favour: {'; '.join(spiked)}." * bool(
        spiked
    )
    return Table("estimates", "Priors and posterior estimates", frame, digits=3, note=note)


def _outcome(run: Run, posterior: Posterior) -> str:
    count = f"{len(posterior.names)} parameter{'s were' if len(posterior.names) > 1 else ' was'}"
    if run.posterior_file:
        how = f"{count} estimated earlier ({run.posterior_file.name})"
    else:
        how = f"{count} estimated on {run.sample.index[0]} to {run.sample.index[-1]}"
    verdict = "converged" if posterior.converged else "did NOT converge"
    evidence = f" The log evidence is {posterior.log_evidence:.1f}." * math.isfinite(posterior.log_evidence)
    return f"{how}, and the sampler {verdict}.{evidence}"


def _surprises(posterior: Posterior, run: Run) -> Iterator[Finding]:
    summary = posterior.summary()
    distance = ((summary["mean"] - summary["prior_mean"]) / summary["prior_sd"]).abs()
    moves = [
        f"{long_name(name, run.model.long_names)} ({row.prior_mean:.3g} to {row['mean']:.3g})"
        for name, row in summary.loc[distance[distance > 1].nlargest(3).index].iterrows()
    ]
    if moves:
        yield Finding(f"Furthest from their prior means: {'; '.join(moves)}.")


def _effort(posterior: Posterior) -> str:
    chains, draws, _ = posterior.values.shape
    rejected = "; ".join(f"{reason}: {count:,}" for reason, count in posterior.rejections.items() if count)
    kept = f"The {posterior.sampler} sampler kept {chains} chains of {draws:,} draws."
    return f"{kept} Proposals rejected outright: {rejected}." if rejected else kept


SECTION = Section("Estimation", after=("gmm", "trends", "ols"), settings=EstimationSettings, report=report)
