"""The doctor's round: names, equations, solution, observables, prior, identification."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from qpm.analysis.doctor.determinacy import (
    PriorDraws,
    draw_and_solve,
    prior_quantiles,
    share_finding,
)
from qpm.analysis.doctor.findings import Checkup, Finding
from qpm.analysis.doctor.identification import tied_observables, unidentified
from qpm.analysis.doctor.names import name_findings
from qpm.analysis.doctor.nonlinearity import kink_findings, steady_findings
from qpm.checks import check_seed, whole_number
from qpm.errors import InputError, ModelError
from qpm.inference.cautions import prior_cautions, used_names
from qpm.language.completeness import listed, missing_parameters
from qpm.language.model import Model
from qpm.language.structure import imbalance
from qpm.notices import held_notices, without_notices
from qpm.solver.linearization.derivatives import differentiate
from qpm.solver.solution import Solution
from qpm.solver.solve import solve
from qpm.solver.tails import as_normal

Unidentified = Mapping[str, tuple[str, ...]]
_OBSERVING = {"dynare": "varobs", "iris": "!measurement_variables"}


def check_model(
    model: Model,
    *,
    draws: int | None = None,
    seed: int = 0,
    progress: Callable[[Finding], object] | None = None,
) -> Checkup:
    """Diagnose a model without data. A faulty model gives findings, not an exception.

    `draws` from the prior are solved: by default 300, or fewer for a large model. With `draws=0` neither
    the prior nor identification is checked. `progress` is called with each finding as it is made, and `seed`
    seeds the draws. Returns the `Checkup` of `model`.
    """
    if not isinstance(model, Model):
        raise InputError(f"Expected a model from qpm.load_model(...), not {type(model).__name__}.")
    draws = None if draws is None else whole_number("draws", draws, 0)
    visit, findings = _Round(model, draws, check_seed(seed)), []
    for finding in visit.findings():
        findings.append(finding)
        if progress:
            progress(finding)
    share = float(visit.prior.determinate.mean()) if visit.prior else None
    return Checkup(tuple(findings), share, visit.unidentified)


class _Round:
    def __init__(self, model: Model, draws: int | None, seed: int) -> None:
        self.model, self.draws, self.seed = model, draws, seed
        self.solution: Solution | None = None
        self.prior: PriorDraws | None = None
        self.unidentified: Unidentified | None = None

    def findings(self) -> Iterator[Finding]:
        model = self.model
        yield from name_findings(model)
        equations = _equations(model)
        yield equations
        if equations.level == "error" or missing_parameters(model):
            return
        try:
            with held_notices() as notices:
                self.solution = solve(model)
        except ModelError as failure:
            yield Finding("Solution", "error", str(failure))
        else:
            yield _roots(self.solution)
            yield from (Finding("Solution", "warning", text) for text in notices)
            yield from steady_findings(self.solution.model)
        yield from kink_findings(model)
        yield from (Finding("Likelihood", "warning", text) for text in model.options.unsupported)
        sized = all(np.isfinite(value) for key, value in model.params.items() if " " in key)
        if self.solution and model.observables and sized:
            yield _observables(self.solution)
        if self.draws != 0 and model.estimated:
            yield from self._prior()
        if self.draws != 0 and model.observables and sized:
            yield from self._identification()
        elif model.estimated and not model.observables:
            yield Finding(
                "Observables",
                "warning",
                f"parameters are to be estimated, but {_OBSERVING[model.language]} lists nothing.",
            )

    @property
    def _affordable_solutions(self) -> int:
        return int(np.clip(300 * (80 / len(differentiate(self.model).variables)) ** 2, 30, 300))

    def _prior(self) -> Iterator[Finding]:
        if improper := [entry.name for entry in self.model.estimated if not entry.prior.proper]:
            yield Finding(
                "Prior", "note", f"not drawn from: {listed(improper)} have neither prior nor bounds."
            )
            return
        yield prior_quantiles(self.model)
        self.prior = draw_and_solve(self.model, self.draws or self._affordable_solutions, self.seed)
        yield share_finding(self.prior)
        yield from (Finding("Prior", "warning", text) for text in prior_cautions(self.model))

    def _points(self) -> list[tuple[str, Model]]:
        """Where to check identification: the file's values, then a determinate draw from the prior."""
        points = [("the file's values", self.model)] if self.solution else []
        if self.prior and self.prior.determinate.any():
            values = self.prior.values[self.prior.determinate][0]
            draw = self.model.with_params(dict(zip(self.prior.names, values, strict=True)))
            points.append(("a draw from the prior", draw))
        return points

    def _identification(self) -> Iterator[Finding]:
        model = as_normal(self.model)  # means and covariances say nothing of the tails
        names = _candidates(model)
        if not model.estimated and not 0 < 2 * len(names) <= (self.draws or self._affordable_solutions):
            return
        results = []
        for label, point in self._points():
            try:
                with without_notices():
                    results.append((label, unidentified(as_normal(point), _scales(point, names))))
            except ModelError as failure:
                yield Finding("Identification", "note", f"not checked at {label}. {failure}")
            if results and not results[-1][1]:
                break
        if results:
            label, self.unidentified = results[0]
            yield _identified(model, len(names), label, self.unidentified, results[-1][1])


def _equations(model: Model) -> Finding:
    counts = f"{len(model.equations)} equations for {len(model.variables)} variables"
    if model.planner is None:
        fault = imbalance(model)
        return Finding("Equations", "error", fault) if fault else Finding("Equations", "ok", f"{counts}.")
    return Finding(
        "Equations", "ok", f"{counts}; optimal policy under {model.planner.regime} closes the model."
    )


def _roots(solution: Solution) -> Finding:
    moduli, led = np.abs(solution.roots), int(solution.forward.any(axis=0).sum())
    unit = np.abs(moduli - 1) <= 1e-6
    lines = [
        f"unique and stable, with {led} explosive root{'s' * (led != 1)} for as many forward-looking terms."
    ]
    nearest = {
        "largest stable": moduli[(moduli < 1) & ~unit][-1:],
        "smallest explosive": moduli[(moduli > 1) & ~unit][:1],
    }
    if described := [f"{label} {values[0]:.4f}" for label, values in nearest.items() if len(values)]:
        lines.append(f"Moduli of the roots: {', '.join(described)}.")
    if unit.any():
        levels = solution.steady_state
        wandering = listed(list(levels.index[levels.isna()]))
        lines.append(f"{unit.sum()} unit root{'s' * int(unit.sum() != 1)}; no fixed level for {wandering}.")
    return Finding("Solution", "ok", "\n".join(lines))


def _observables(solution: Solution) -> Finding:
    model = solution.model
    sources = sum(value > 0 for key, value in model.params.items() if key.startswith("stderr "))
    counts = f"{len(model.observables)} observed series and {sources} shocks or measurement errors"
    if tied := tied_observables(solution):
        cause = f"no shock moves {tied[0]}" if len(tied) == 1 else f"{listed(tied)} are tied exactly"
        remedy = f"Drop a series from {_OBSERVING[model.language]}, or add a shock or a measurement error."
        return Finding(
            "Observables", "warning", f"stochastically singular: with {counts}, {cause}.\n{remedy}"
        )
    return Finding("Observables", "ok", f"{counts}.")


def _candidates(model: Model) -> list[str]:
    """The estimated parameters; if there are none, all that could be estimated."""
    free = used_names(model) - {name for name, _ in model.steady_state_model} - set(model.steady.freed)
    return [entry.name for entry in model.estimated] or [
        key for key, value in model.params.items() if key in free or (" " in key and value != 0)
    ]


def _scales(model: Model, names: list[str]) -> dict[str, float]:
    spreads = {entry.name: entry.prior.sd for entry in model.estimated if 0 < entry.prior.sd < 1}
    return {name: max(abs(model.params[name]), spreads.get(name, 0.0)) or 1.0 for name in names}


def _identified(
    model: Model, count: int, where: str, found: Unidentified, elsewhere: Unidentified
) -> Finding:
    subject = (
        f"{count} estimated parameters" if model.estimated else f"{count} parameters (none is estimated)"
    )
    if not found:
        return Finding("Identification", "ok", f"all {subject} are locally identified at {where}.")
    lines = [f"of {subject}, {len(found)} not identified by the observables at {where}."]
    if idle := [name for name, others in found.items() if not others]:
        lines.append(f"No effect on the observables: {listed(idle, 30)}.")
    groups = {
        frozenset((name, *others)): (name, others) for name, others in reversed(list(found.items())) if others
    }
    lines += [f"{name} is confounded with {listed(others)}." for name, others in reversed(groups.values())]
    if local := [name for name in found if name not in elsewhere]:
        lines.append(
            f"At a draw from the prior these are identified, so only this point is at fault: {listed(local)}."
        )
    if model.estimated and elsewhere:
        lines.append(
            "Their estimates will rest on the prior. Calibrate some of them, or observe another series."
        )
    return Finding("Identification", "warning" if model.estimated else "note", "\n".join(lines))
