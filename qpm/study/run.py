"""What the sections of one run share. Everything is computed when first asked for, and once."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from qpm.errors import InputError
from qpm.notices import notify
from qpm.report.look.house import House, house_of
from qpm.settings.table import files_in
from qpm.study.calibration import require_solvable, warn_of_replaced
from qpm.study.file.study import Study
from qpm.study.found import Found
from qpm.study.results.unfinished import Unfinished
from qpm.study.tables.data_source import DataSource
from qpm.study.tables.model_source import Define, ModelSource

if TYPE_CHECKING:
    import pandas as pd

    from qpm.inference.posterior.result import Posterior
    from qpm.language.model import Model


class Hooks(Protocol):
    """How a section changes what is estimated."""

    @property
    def adjust(self) -> Callable[[Run, Any, Model], Model] | None: ...
    @property
    def system_priors(self) -> Callable[[Run, Any], Iterable[Any]] | None: ...


@dataclass(eq=False)
class Run:
    """A study being run. A section leaves what later ones need in `results`."""

    study: Study
    unfinished: Unfinished
    command: str = "run"
    workers: int | None = None
    posterior_file: Path | None = None
    calibrated: bool = False
    earlier_estimate: Path | None = None  # of a stored round that is run again
    progress: bool = False
    say: Callable[[str], None] = lambda text: None
    hooks: Mapping[str, Hooks] = field(default_factory=dict)  # by section, in order
    results: Found = field(default_factory=Found)
    done: list[str] = field(default_factory=list)  # the sections
    found_by: dict[str, str] = field(default_factory=dict)  # the section that gave each result
    read: dict[Path, bytes] = field(default_factory=dict)  # every file, by its absolute path
    inputs: list[Path] = field(default_factory=list)
    given_files: set[Path] = field(default_factory=set)  # on the command line
    data_files: list[Path] = field(default_factory=list)
    long_names: dict[str, str] = field(default_factory=dict)
    simulated: bool = False

    @property
    def seed(self) -> int:
        return self.study.seed

    @property
    def reused_posterior(self) -> Path | None:
        """The file that stands in for the study's estimation."""
        return self.posterior_file or self.earlier_estimate

    @property
    def has_second_core(self) -> bool:
        return (self.workers or os.cpu_count() or 1) > 1

    @cached_property
    def house(self) -> House:
        """The study's colours, font and logo."""
        return house_of(self.study.style)

    @cached_property
    def template(self) -> bytes | None:
        """The content of the deck's template, once it is known to open."""
        if (path := self.study.style.template) is None:
            return None
        from qpm.report.deck.template import read_template

        return read_template(path)

    def load_model(self, source: ModelSource | None) -> Model:
        """A section's own model, or else the study's."""
        if source is None:
            return self.model
        self.inputs += [source.path, *files_in(source)]
        model = source.load()
        self.long_names = {**model.long_names, **self.long_names}
        return model

    def variant(
        self, *, defines: Mapping[str, Define] | None = None, params: Mapping[str, float] | None = None
    ) -> Model:
        """The study's model, read again with more defines and params."""
        if self.study.model is None:
            raise InputError(f'{self.study.path} names no model. Add [model] with file = "yours.mod".')
        return self.load_model(self.study.model.varied(defines=defines, params=params))

    @cached_property
    def written_model(self) -> Model:
        """The study's model as its file has it."""
        return self.variant()

    @cached_property
    def prior_model(self) -> Model:
        """The model that is estimated: as written, then as the study's sections adjust it."""
        return self.adjusted(self.written_model)

    @property
    def is_adjusting_own_model(self) -> bool:
        """The study's own model is adjusted before any variant of it."""
        return "prior_model" not in vars(self)

    def adjusted(self, model: Model) -> Model:
        """A model as the study's sections adjust it before estimation."""
        for name, hooks in self.hooks.items():
            if adjust := hooks.adjust:
                model = adjust(self, self.study.sections[name], model)
        return model

    @cached_property
    def model(self) -> Model:
        """The model at the posterior's point estimate, or at its calibration if there is no posterior."""
        if self.posterior is None:
            return self.prior_model
        if self.study.model:
            warn_of_replaced(self.study.model.given_params(), self.posterior.names)
        from qpm.inference.posterior.provenance import at_posterior

        return at_posterior(self.prior_model, self.posterior)

    @cached_property
    def system_priors(self) -> tuple[Any, ...]:
        hooks = {name: each.system_priors for name, each in self.hooks.items()}
        return tuple(
            prior for name, hook in hooks.items() if hook for prior in hook(self, self.study.sections[name])
        )

    def load_data(self, source: DataSource | None) -> pd.DataFrame:
        """A section's own data, or else the study's."""
        if source is None:
            return self.data
        self.inputs += [source.path, *files_in(source)]
        data = source.load()
        self.data_files += files_in(source)
        self._note_origin(simulated=bool(data.attrs.get("simulated")))
        return data

    def _note_origin(self, *, simulated: bool) -> None:
        if simulated and not self.simulated:
            self.simulated = True
            self.say("This run rests on simulated data, not any economy's. Give your own with --data FILE.")

    @property
    def has_data(self) -> bool:
        return bool(self.study.data or (self.study.model and self.written_model.options.datafile))

    @cached_property
    def data(self) -> pd.DataFrame:
        """All the study's data."""
        if not self.has_data:
            raise InputError(f"{self.study.path} names no data. Give them with --data FILE.")
        if self.study.data and not self.study.is_model_file:
            return self.load_data(self.study.data)
        from qpm.inference.likelihood.model_data import datafile_path, model_data

        model, given = self.written_model, self.study.data
        file = given.path if given else datafile_path(model)
        self.inputs.append(file)
        self.data_files.append(file)
        data = model_data(model, file, **given.reading) if given else model_data(model)
        if given and (model.options.first_obs > 1 or model.options.nobs):
            notify(f"{model.name} uses only {data.index[0]} to {data.index[-1]}: see its first_obs and nobs.")
        self._note_origin(simulated=bool(data.attrs.get("simulated")))
        return data

    @property
    def period(self) -> str:
        """What to call a period: "quarter", "month" or "year" once dated data have been read, else "period"."""
        code = getattr(self.data.index, "freqstr", "") if "data" in vars(self) else ""
        return {"Q": "quarter", "M": "month", "Y": "year"}.get(code[:1], "period")

    @cached_property
    def sample(self) -> pd.DataFrame:
        """The data within the estimation sample."""
        from qpm.data.dates import between

        data, settings = self.data, self.study.estimation
        try:
            return between(data, settings.start, settings.end)
        except InputError as error:
            raise type(error)(f"{self.study.path}, [estimation]: {error}") from None

    @cached_property
    def posterior(self) -> Posterior | None:
        """The stored posterior if one was given, or else a new one if the study has `[estimation]`."""
        if file := self.reused_posterior:
            from qpm.study.results.stored_posterior import stored_posterior

            self.inputs.append(file)
            stored = stored_posterior(file, self.prior_model, self.sample if self.has_data else None)
            self._note_origin(simulated=stored.simulated)
            return stored
        if self.calibrated or "estimation" not in self.study.sections:
            return None
        require_solvable(self.prior_model)
        posterior = self.estimate(self.prior_model, name="posterior", start=self._warm_start())
        self.unfinished.keep(posterior)
        return posterior

    def _warm_start(self) -> Posterior | None:
        from qpm.inference.posterior.result import load_posterior

        file = self.study.estimation.warm_start
        return load_posterior(file) if file else None

    def estimate(
        self, model: Model, data: pd.DataFrame | None = None, *, name: str, start: Posterior | None = None
    ) -> Posterior:
        """Estimate a model with the study's settings, on the estimation sample unless `data` are given."""
        from qpm.inference.estimate import estimate
        from qpm.inference.likelihood.observations import observed
        from qpm.inference.posterior.fingerprint import fingerprint

        data = self.sample if data is None else data
        options: dict[str, Any] = self.study.estimation.sampler_options() | {
            "seed": self.seed,
            "start": start,
        }
        beliefs = [self.study.sections[key] for key, hooks in self.hooks.items() if hooks.system_priors]
        identity = (
            fingerprint(model, observed(model, data)),
            options["sampler"] + " main" * (options["modes"] == "main"),
            self.seed,
            beliefs,
            start and start.mean,
        )
        count = len(model.estimated)
        self.say(f"Estimating {count} parameter{'s' * (count != 1)} on {data.index[0]} to {data.index[-1]}")
        return estimate(
            model,
            data,
            workers=self.workers,
            system_priors=self.system_priors,
            checkpoint=self.unfinished.checkpoint(name, identity, self.say),
            progress=None if self.progress else False,
            **options,
        )
