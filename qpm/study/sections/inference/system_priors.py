"""`[system_priors]`: priors on the model's properties, and what becomes of those properties."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

from pydantic import Field

from qpm.errors import InputError
from qpm.report.blocks import Block, Chart, Finding, Table, Text
from qpm.settings.table import StudyTable
from qpm.study.run import Run
from qpm.study.section import Section
from qpm.study.sections.column_words import in_words

if TYPE_CHECKING:
    from qpm.inference.system_priors import SystemPrior

DRAWS = 400
_QUANTILES = {"q05": 0.05, "q50": 0.5, "q95": 0.95}


class Entry(StudyTable):
    property: str
    name: str = ""
    family: str = "normal"
    mean: float | None = None
    sd: float | None = None
    lower: float | None = None
    upper: float | None = None


class Settings(StudyTable):
    prior: list[Entry] = Field(min_length=1, max_length=12)


def system_priors(run: Run, settings: Settings) -> list[SystemPrior]:
    from qpm.inference.system_priors import SystemPrior

    try:
        return [SystemPrior(**it.model_dump(exclude={"name"}, exclude_none=True)) for it in settings.prior]
    except InputError as error:
        raise type(error)(f"{run.study.path}, [system_priors]: {error}") from None


def report(run: Run, settings: Settings) -> Iterator[Block]:
    import numpy as np
    import pandas as pd

    from qpm.analysis.calibration.prior_predictive import prior_solutions
    from qpm.report.figures.inference.priors import system_priors_figure
    from qpm.solver.solve import solve_draws

    model, priors = run.prior_model, system_priors(run, settings)
    titles = [entry.name or entry.property for entry in settings.prior]
    titles = [f"{it} ({place + 1})" if titles.count(it) > 1 else it for place, it in enumerate(titles)]
    solutions = {}
    if all(it.prior.proper for it in model.estimated):
        drawn = prior_solutions(model, DRAWS, np.random.default_rng(run.seed), Counter())
        solutions["Parameters' priors alone"] = [solution for _, solution in drawn]
    if posterior := run.posterior:
        solutions["Posterior"] = solve_draws(model, posterior.names, posterior.sample(DRAWS, seed=run.seed))
    draws = {
        key: np.array([[it.value(one) for it in priors] for one in all_]) for key, all_ in solutions.items()
    }
    rows, levels = {}, list(_QUANTILES.values())
    for column, (title, system) in enumerate(zip(titles, priors, strict=True)):
        rows[title, "System prior"] = system.prior.quantile(levels)
        rows |= {
            (title, source): np.nanquantile(values[:, column], levels) for source, values in draws.items()
        }
    index = pd.MultiIndex.from_tuples(rows, names=["property", "source"])
    table = run.results.system_priors = pd.DataFrame(list(rows.values()), index, list(_QUANTILES))
    if posterior:
        low, middle, high = table.loc[(titles[0], "Posterior"), :]
        yield Finding(
            f"{titles[0]}: {middle:.3g} in the posterior (90%: {low:.3g} to {high:.3g}), "
            f"under the system prior {priors[0].prior}."
        )
    yield Text(
        "A system prior is a belief about what the model does. It multiplies the parameters' priors. "
        "The product is not normalised, so the log evidence is no basis for comparing models."
    )
    figure = system_priors_figure(dict(zip(titles, priors, strict=True)), draws)
    yield Chart("system_priors", "The properties before and after the data", figure)
    yield Table("system_priors", "Quantiles of the properties", in_words(table), digits=3)


SECTION = Section(
    "System priors",
    settings=Settings,
    report=report,
    commands=("estimate",),
    system_priors=system_priors,
)
