"""The commands."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

import qpm
from qpm.cli import data as data_commands
from qpm.cli import options
from qpm.cli.check import check
from qpm.cli.console import complain, say
from qpm.files import quoted

_STUDY_COMMANDS = {
    "run": "Run a whole study and write its report.",
    "estimate": "Estimate the model's parameters.",
    "smooth": "Split the data into trends, gaps and shocks.",
    "irf": "Draw impulse responses.",
    "forecast": "Forecast, with judgment, scenarios and fan charts.",
    "evaluate": "Score the model's forecasts against simple benchmarks.",
    "policy": "Find optimal monetary policy.",
    "gmm": "Estimate single equations by OLS, 2SLS or GMM.",
    "cpi": "Forecast monthly inflation by component.",
    "nowcast": "Nowcast this quarter's GDP from monthly indicators.",
}

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _show_version(asked: bool) -> None:
    if asked:
        say(f"qpm {qpm.__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Solve, estimate and forecast with Quarterly Projection Models. Start with: qpm run"""


def _study_command(command: str) -> Callable[..., None]:
    def run(
        study: options.StudyArgument = None,
        data: options.DataOption = None,
        out: options.OutOption = None,
        seed: options.SeedOption = None,
        sheet: options.SheetOption = None,
        header: options.HeaderOption = None,
        defines: options.DefinesOption = None,
        params: options.ParamsOption = None,
        judgment: options.JudgmentOption = None,
        posterior: options.PosteriorOption = None,
        calibrated: options.CalibratedOption = False,
        workers: options.WorkersOption = None,
    ) -> None:
        try:
            from qpm.study.runner import run_study

            outcome = run_study(
                study,
                command=command,
                out=out,
                data=data,
                sheet=sheet,
                header=header,
                defines=options.parse_defines(defines),
                params=params,
                judgment=judgment,
                posterior=posterior,
                calibrated=calibrated,
                seed=seed,
                workers=workers,
                say=say,
            )
        except KeyboardInterrupt as stop:
            notes = getattr(stop, "__notes__", ["The same command resumes an estimation where it stopped."])
            complain("\n".join(["Stopped. Earlier results are whole.", *notes]))
            raise
        say("\n".join(["", *(f"- {finding}" for finding in outcome.findings), ""]))
        say(f"Open {outcome.folder / 'report.html'}")

    return run


def new(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder for the copy.")],
    source: Annotated[str, typer.Option("--from", metavar="STUDY", help="A bundled study.")] = "israel",
) -> None:
    """Copy a bundled study, with its model and data, to edit."""
    from qpm.study.copying import copy_study

    study, *others = copy_study(source, folder)
    say(f"Wrote {', '.join(path.name for path in (study, *others))} in {folder}")
    say(f"Edit them, then: qpm run {quoted(study)}")


for _name, _summary in _STUDY_COMMANDS.items():
    app.command(_name, help=_summary)(_study_command(_name))
app.command()(new)
app.command()(check)
app.add_typer(data_commands.app, name="data")
