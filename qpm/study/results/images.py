"""A run's charts, rendered as they come."""

from dataclasses import dataclass, field
from functools import partial

from qpm.report.blocks import Chart
from qpm.report.helper import Helper, Job
from qpm.report.look.finishing import rendered
from qpm.report.style import settings_in_force
from qpm.study.run import Run

_MANY_PANELS = 12  # take longer to render than the second process takes to start


@dataclass(eq=False)
class Images:
    """The job of each chart by name, with whether the run was known to rest on simulated data."""

    run: Run
    helper: Helper
    _jobs: dict[str, tuple[Chart, bool, Job]] = field(default_factory=dict)
    _panels: int = 0

    def add(self, chart: Chart) -> None:
        """Queue a chart, and start the second process once there is work enough for it."""
        run, dates = self.run, (self.run.study.report.start, self.run.study.report.end)
        self._panels += len(chart.figure.axes)
        if self._panels >= _MANY_PANELS and run.has_second_core:
            self.helper.start()
        call = partial(rendered, chart.figure, settings_in_force(), run.house, dates, run.simulated)
        self._jobs[chart.name] = chart, run.simulated, self.helper.submit(call)

    def finished(self) -> dict[str, bytes]:
        """Each chart as a PNG file's content. The helper's other jobs are then done too."""
        self.helper.finish()
        for chart, simulated, _ in list(self._jobs.values()):
            if simulated != self.run.simulated:
                self.add(chart)
        self.helper.finish()
        return {name: job.content or b"" for name, (_, _, job) in self._jobs.items()}
