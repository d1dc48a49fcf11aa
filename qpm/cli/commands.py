"""The commands."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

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
    "target": "Estimate the inflation target that policy seems to have followed.",
    "irf": "Draw impulse responses.",
    "forecast": "Forecast, with judgment, scenarios and fan charts.",
    "simulate": "Run a Dynare file's own perfect-foresight or OccBin simulation.",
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
    def only_for(*commands: str) -> Callable[..., Any]:
        return partial(options.option_of, commands, command)

    method_option = only_for("run", "irf", "forecast")(str, "--method", "NAME", "linear or nonlinear.")
    periods_option = only_for("simulate")(int, "--periods", "N", "In place of the file's.")
    target_option = only_for("target")(str, "--target", "NAME", "The model's inflation target.")
    inflation_option = only_for("target")(
        str, "--inflation", "NAME", "The inflation that it is a target for."
    )
    process_option = only_for("target")(str, "--process", "NAME", "How the target moves: ar1 or random_walk.")
    expectations_option = only_for("target")(
        list[str], "--expectations", "COLUMN=N", "A series of expectations, N or N:M periods ahead."
    )

    def run(
        study: options.StudyArgument = None,
        data: options.DataOption = None,
        out: options.OutOption = None,
        seed: options.SeedOption = None,
        sheet: options.SheetOption = None,
        header: options.HeaderOption = None,
        model: options.ModelOption = None,
        defines: options.DefinesOption = None,
        params: options.ParamsOption = None,
        priors: options.PriorsOption = None,
        judgment: options.JudgmentOption = None,
        posterior: options.PosteriorOption = None,
        calibrated: options.CalibratedOption = False,
        workers: options.WorkersOption = None,
        method: method_option = None,  # type: ignore[valid-type]
        periods: periods_option = None,  # type: ignore[valid-type]
        target: target_option = None,  # type: ignore[valid-type]
        inflation: inflation_option = None,  # type: ignore[valid-type]
        process: process_option = None,  # type: ignore[valid-type]
        expectations: expectations_option = None,  # type: ignore[valid-type]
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
                model=model,
                priors=priors,
                judgment=judgment,
                posterior=posterior,
                calibrated=calibrated,
                seed=seed,
                workers=workers,
                method=method,
                periods=periods,
                target=target,
                inflation=inflation,
                process=process,
                expectations=options.parse_expectations(expectations),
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
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder for the study.")],
    source: Annotated[
        str,
        typer.Option("--from", metavar="STUDY", help="A bundled study, or the folder of an IRIS project."),
    ] = "israel",
) -> None:
    """Copy a bundled study to edit, or draft one for an IRIS project."""
    from qpm.study.file.copying import new_study

    say(repr(new_study(folder, source)))


def next_(
    previous: Annotated[Path, typer.Argument(metavar="LAST", help="The results folder of the last round.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder for the new round's study.")],
    data: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The new data: a file, or a folder of them.")
    ] = None,
    start: Annotated[
        str | None, typer.Option(metavar="DATE", help="The new forecast's first period.")
    ] = None,
) -> None:
    """Start the next forecast round from the last one."""
    from qpm.study.rounds.next_round import next_round

    say(repr(next_round(previous, folder, data=data, start=start)))


def template(
    study: options.StudyArgument = None,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The workbook to write.")] = Path("judgment.xlsx"),
    data: options.DataOption = None,
    posterior: options.PosteriorOption = None,
    calibrated: options.CalibratedOption = False,
) -> None:
    """Write a workbook in which to give judgment."""
    from qpm.study.file.overrides import Overrides
    from qpm.study.rounds.judgment_template import write_template

    write_template(study, out, Overrides(data=data), posterior=posterior, calibrated=calibrated, say=say)
    say(f"Wrote {out}. Fill it in, and name it in [forecast] or with --judgment {quoted(out)}")


for _name, _summary in _STUDY_COMMANDS.items():
    app.command(_name, help=_summary)(_study_command(_name))
app.command()(new)
app.command("next")(next_)
app.command()(template)
app.command()(check)
app.add_typer(data_commands.app, name="data")
