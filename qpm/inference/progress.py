"""A progress bar for a sampler's run."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from estimation.sampling.run import State
from estimation.sampling.tempering import Population
from estimation.sampling.warm_up import WarmUp
from estimation.target import Target

Bar = Callable[[str, float, int], None]  # takes the stage, the share that is done, and the evaluations


@contextmanager
def progress_bar(wanted: bool | None) -> Iterator[Bar]:
    """Yield a function that shows a stage, the share done and the evaluations; by default only on a terminal."""
    if wanted is False:
        yield lambda text, share, evaluations: None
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
        TimeElapsedColumn(),  # it runs on during a long step, such as compiling
        console=console,
        disable=hidden,
        redirect_stdout=False,
        redirect_stderr=False,
    ) as bar:
        task = bar.add_task("", total=1.0, count=0)

        def show(text: str, share: float, evaluations: int) -> None:
            bar.update(task, description=text, completed=share, count=evaluations)

        yield show


def following(target: Target, bar: Bar) -> Callable[[State], None]:
    """A function to show each state of a run. Within a step, the bar goes on counting evaluations."""

    def show(state: State) -> None:
        text, share = _describe(state)
        offset = state.evaluations - target.evaluations
        target.meter.listener = lambda: bar(text, share, offset + target.evaluations)
        target.meter.listener()

    return show


def _describe(state: State) -> tuple[str, float]:
    """What the run is doing, and roughly what share of it is done."""
    if state.stage is None:
        return f"Searching for modes ({len(state.search.peaks)})", 0.3 - 0.28 / (1 + state.search.rounds)
    if isinstance(state.stage, Population):
        return "Tempering from the prior", 0.3 + 0.1 * state.stage.temperature
    if isinstance(state.stage, WarmUp):
        return "Tuning the sampler", 0.5 - 0.1 / (1 + max(each.rounds for each in state.stage.scouts))
    if state.has_mixed:
        return "Converged" if state.converged else "Finished", 1.0
    return "Sampling", 0.5 + 0.45 / max(state.stage.shortfall, 1.0)
