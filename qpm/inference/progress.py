"""A progress bar for a sampler's run."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from estimation.population import Population
from estimation.run import Run


@contextmanager
def progress_bar(wanted: bool | None) -> Iterator[Callable[[Run], None]]:
    """Yield a function that shows a run's state on standard error; by default only on a terminal."""
    if wanted is False:
        yield lambda run: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    console = Console(stderr=True, force_jupyter=False)
    columns = (
        TextColumn("{task.description:<26}"),
        BarColumn(),
        TextColumn("{task.fields[count]:,} evaluations"),
    )
    hidden = wanted is None and not console.is_terminal
    with Progress(
        *columns,
        TimeElapsedColumn(),
        console=console,
        disable=hidden,
        redirect_stdout=False,
        redirect_stderr=False,
    ) as bar:
        task = bar.add_task("", total=1.0, count=0)

        def show(run: Run) -> None:
            text, share = describe(run)
            bar.update(task, description=text, completed=share, count=run.evaluations)

        yield show


def describe(run: Run) -> tuple[str, float]:
    """What the run is doing, and roughly what share of it is done."""
    if run.stage is None:
        return "Looking for the posterior", 0.0
    if isinstance(run.stage, Population):
        return "Tuning the sampler", 0.15 + 0.2 * run.stage.temperature + 0.05 * run.stage.rounds
    if run.converged:
        return "Converged", 1.0
    return "Sampling", 0.5 + 0.45 / max(run.stage.shortfall, 1.0)
