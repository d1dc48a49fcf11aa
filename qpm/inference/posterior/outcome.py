"""From a sampler's draws to a `Posterior`, with the notices that go with it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from estimation.sampling.draws import Draws
from estimation.sampling.run import SAMPLERS
from priors.joint import JointPrior
from qpm.inference.posterior.checks import long_tail_caution
from qpm.inference.posterior.modes import MinorMode, ModeSummary
from qpm.inference.posterior.provenance import data_fingerprint, held_parameters, provenance_of
from qpm.inference.posterior.result import Posterior
from qpm.language.completeness import listed
from qpm.language.model import Model
from qpm.notices import notify

_TIED = 0.8  # a correlation
_OFTEN_REJECTED = 0.2  # of all evaluations


def posterior_of(
    model: Model, frame: pd.DataFrame, priors: JointPrior, *, ess: float, r_hat: float, **found: Any
) -> Posterior:
    """`frame` holds the observations, and `found` the fields of `Posterior` that a sampler fills.

    `ess` and `r_hat` are what it aimed for.
    """
    posterior = Posterior(
        priors=priors,
        model_name=model.name,
        held=held_parameters(model),
        long_names=dict(model.long_names),
        simulated=bool(frame.attrs.get("simulated", False)),
        data_fingerprint=data_fingerprint(model, frame),
        provenance=provenance_of(model, frame),
        **found,
    )
    if posterior.minor_mode:
        notify(str(posterior.minor_mode))
    if not posterior.converged:
        notify(f"{posterior.verdict} {_advice(posterior, ess, r_hat)}")
    elif caution := long_tail_caution(posterior):
        notify(caution)
    return posterior


def fields_of(draws: Draws, names: Sequence[str]) -> dict[str, Any]:
    """The fields of `Posterior` that come from a run of the samplers in `estimation`."""
    doubts = []
    if not draws.searches_agree:
        doubts.append("Independent searches did not agree on the modes, so some may be missing.")
    if not draws.shares_are_settled:
        doubts.append("The chains seldom moved between modes, so the modes' shares are unsure.")
    return {
        "values": draws.values,
        "log_density": draws.log_density,
        "converged": draws.converged,
        "log_evidence": draws.log_evidence,
        "log_evidence_se": draws.log_evidence_se,
        "evaluations": draws.evaluations,
        "rejections": draws.rejections,
        "doubts": tuple(doubts),
        "labels": draws.modes if draws.modes.any() else None,
        "left_out": tuple(
            ModeSummary(share=mode.share, mean=_named(mode.mean, names)) for mode in draws.left_out
        ),
        "minor_mode": _minor_mode(draws, names),
    }


def _minor_mode(draws: Draws, names: Sequence[str]) -> MinorMode | None:
    if draws.left_out:
        share, peak, mean, sd = draws.left_out[0]
    elif draws.modes.any():
        second = draws.values[draws.modes == 1]
        share, peak, mean, sd = (
            len(second) / draws.modes.size,
            draws.peaks[1],
            second.mean(axis=0),
            second.std(axis=0),
        )
    else:
        return None
    main = draws.values[draws.modes == 0]
    # The bound is as many standard deviations from one mode as from the other.
    gap, widths = mean - main.mean(axis=0), main.std(axis=0) + sd + 1e-300
    bounds = main.mean(axis=0) + gap * main.std(axis=0) / widths
    column = int(np.argmax(np.abs(gap) / widths))
    return MinorMode(
        name=names[column],
        bound=float(bounds[column]),
        share=float(share),
        params=_named(peak, names),
        sampled=not draws.left_out,
    )


def _named(values: np.ndarray, names: Sequence[str]) -> dict[str, float]:
    return dict(zip(names, values.tolist(), strict=True))


def _advice(posterior: Posterior, ess: float, r_hat: float) -> str:
    """What a run that has not converged fell short of, the likely causes, and what to try."""
    summary = posterior.summary()
    needs = np.maximum(
        ess / summary[["ess_bulk", "ess_tail"]].min(axis=1).clip(lower=1),
        (summary["r_hat"] - 1) / (r_hat - 1),
    )
    said = [f"The aim was an R-hat of {r_hat:g} and a size of {ess:,.0f}: do not rely on these estimates."]
    slow = list(needs[needs > 1].sort_values(ascending=False).index)
    if slow:
        said.append(f"The slowest to mix: {listed(slow, 4)}.")
        correlations = posterior.to_frame().corr()[slow[0]].drop(slow[0]).dropna()
        if len(correlations) and correlations.abs().max() > _TIED:
            partner = correlations.abs().idxmax()
            said.append(
                f"The data hardly tell {slow[0]} from {partner} (correlation {correlations[partner]:.2f})."
            )
        if np.isfinite(needs.max()):
            enough = float(f"{1.5 * needs.max() * posterior.evaluations:.1e}")
            said.append(f"Try a max_evaluations of {enough:,.0f}.")
    if sum(posterior.rejections.values()) > _OFTEN_REJECTED * posterior.evaluations:
        reason = max(posterior.rejections, key=lambda reason: posterior.rejections[reason])
        said.append(f"Many draws were rejected ({reason}), so the posterior may lie against that edge.")
    if posterior.doubts:
        others = ' and sampler="smc", or draw from the heaviest mode with modes="main"'
        said.append(f"Compare another seed{others if posterior.sampler in SAMPLERS else ''}.")
    said.append("Tighter priors help where the data say little; qpm check names such parameters.")
    return " ".join(said)
