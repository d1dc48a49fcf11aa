"""What `[heavy_tails]` and `[stochastic_volatility]` have in common."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from qpm.errors import InputError
from qpm.language.model import Model
from qpm.notices import notify
from qpm.report.blocks import Block
from qpm.study.run import Run
from qpm.study.section import Section

if TYPE_CHECKING:
    from qpm.analysis.volatilities import Volatilities
    from qpm.settings.table import StudyTable


@dataclass(frozen=True)
class Feature:
    """A `table` whose keys, but for `apply`, are the options of `function`; `value` names the one to estimate."""

    table: str
    value: str
    function: Callable[..., Model]
    blocks: Callable[[Volatilities], Iterator[Block]]

    def section(self, title: str, settings: type[StudyTable], after: tuple[str, ...]) -> Section:
        hooks: dict[str, Any] = {"report": self._report, "check": self._check, "adjust": self._adjust}
        return Section(title, settings=settings, after=after, commands=("estimate", "smooth"), **hooks)

    def _given(self, run: Run, settings: Any, model: Model) -> Model:
        try:
            return self.function(model, **settings.model_dump(exclude={"apply"}))
        except InputError as error:
            raise InputError(f"{run.study.path}, [{self.table}]: {error}") from None

    def _check(self, run: Run, settings: Any) -> None:
        model = self._given(run, settings, run.written_model)
        if settings.apply:
            return
        if len(model.estimated) > len(run.written_model.estimated):
            raise InputError(
                f"{run.study.path}, [{self.table}]: with apply = false, give every {self.value}."
            )
        if not getattr(run.study.sections.get("history"), "split", None):
            notify(
                f"With apply = false, [{self.table}] is only set beside a split in [history], and there is none."
            )

    def _adjust(self, run: Run, settings: Any, model: Model) -> Model:
        return self._given(run, settings, model) if settings.apply else model

    def _report(self, run: Run, settings: Any) -> Iterator[Block]:
        from qpm.analysis.volatilities import volatilities

        # As a treatment of a crisis it stands alone, without the study's dated scales.
        alone = run.results.tails or replace(run.model, dated_stderrs=run.written_model.dated_stderrs)
        run.results.tails = alone if settings.apply else self._given(run, settings, alone)
        if settings.apply and run.has_data:
            if run.results.volatilities is None:
                run.results.volatilities = volatilities(
                    run.model, run.data, posterior=run.posterior, seed=run.seed
                )
            yield from self.blocks(run.results.volatilities)
