"""The committee's deck, chosen from a run's forecast and its figures."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from qpm.report.blocks import Finding, Heading
from qpm.report.deck import content
from qpm.report.deck.slides import ChartSlide, Deck, Slide, TextSlide
from qpm.report.deck.tracing import panels_of
from qpm.report.document import Document
from qpm.report.helper import in_module
from qpm.report.words import Paragraph, with_minus_signs
from qpm.study.run import Run

DECK = "deck.pptx"
_MOST_NOTICES = 6
# The deck is short: of the study's variables it shows these many as fans, and the first few everywhere.
_FANS, _LEADING = 6, 3


def deck_job(
    run: Run, document: Document, about: Mapping[str, str], notices: Sequence[str]
) -> Callable[[], bytes]:
    """The call that writes the deck. It holds plain data only, so another process can make it."""
    posterior = run.posterior
    warnings = ["Simulated data: this says nothing about any economy."] * run.simulated
    warnings += ["The estimation did not converge."] * (posterior is not None and not posterior.converged)
    facts = [f"{key}: {text}" for key, text in about.items()]
    subtitle = [document.description, *facts] if document.description else facts
    slides = list(_slides(run, document, notices))
    return partial(
        in_module,
        "qpm.report.deck.writing",
        "written_deck",
        Deck(document.title, subtitle, slides, run.house, run.template, " ".join(warnings)),
    )


def _slides(run: Run, document: Document, notices: Sequence[str]) -> Iterator[Slide]:
    from qpm.study.tables.forecast import shown

    outlook, changes, scenarios = run.results.forecast, run.results.changes, run.results.scenarios
    assert outlook is not None
    names, titles = shown(outlook, run.study.sections["forecast"]), document.titles
    by: Any = "calendar" if content.has_years(outlook) else "period"

    def charts(wanted: str, most: int = _FANS) -> Iterator[Slide]:
        """The slides of the report's chart of this name or, if it ends in "_", of those that begin so."""
        for chart in document.charts():
            if chart.name == wanted or (wanted.endswith("_") and chart.name.startswith(wanted)):
                panels = panels_of(chart.figure, run.study.report.start, run.study.report.end)
                yield from [ChartSlide(chart.title, panels[:most], chart.note)] if panels else []

    yield TextSlide("Summary", _items(_findings(document)))
    yield from content.commentary_slides(document.commentary)
    if by == "calendar":
        title = titles.get("forecast_calendar", "The forecast by calendar year")
        yield content.main_table(title, outlook, changes, names, by)
    title = titles.get("forecast_summary", f"The forecast by {run.period}")
    yield content.main_table(title, outlook, changes, names[:_FANS], "period")
    yield from charts("forecast")
    yield from charts("forecast_by_shock_")
    yield from charts("changes", _LEADING)
    yield from charts("scenarios", _LEADING)
    if scenarios is not None:
        title = titles.get("scenarios_summary", "The scenarios in figures")
        yield content.scenario_table(title, scenarios, names[:_LEADING], by)
    yield from content.assumptions(titles.get("judgment", "Assumptions"), outlook)
    if notices:
        more = [f"The report lists {len(notices) - _MOST_NOTICES} more."] * (len(notices) > _MOST_NOTICES)
        yield TextSlide("Notices", _items([*notices[:_MOST_NOTICES], *more]))


def _findings(document: Document) -> list[str]:
    """The forecast's findings, without those on scenarios, which have their own slides."""
    texts, heading = [], ""
    for block in document.chapters[0].blocks:
        heading = block.text if isinstance(block, Heading) else heading
        if isinstance(block, Finding) and heading != "Scenarios":
            texts.append(block.text)
    return texts


def _items(texts: Sequence[str]) -> list[Paragraph]:
    return [Paragraph("item", with_minus_signs(text)) for text in texts]
