"""`qpm data`: check data, or download them."""

from pathlib import Path
from typing import Annotated

import typer

from qpm.cli import options
from qpm.cli.console import say

app = typer.Typer(
    no_args_is_help=True, rich_markup_mode=None, help="Check data, or download official series."
)


@app.command()
def check(
    study: options.StudyArgument = None,
    data: options.DataOption = None,
    out: options.OutOption = None,
    sheet: options.SheetOption = None,
    header: options.HeaderOption = None,
    defines: options.DefinesOption = None,
    params: options.ParamsOption = None,
) -> None:
    """Show each series' span and gaps, and compare its units and season with the model.

    A data file in place of STUDY is checked without a model.
    """
    from qpm.study.runner import run_study

    outcome = run_study(
        study,
        command="data",
        out=out,
        data=data,
        sheet=sheet,
        header=header,
        defines=options.parse_defines(defines),
        params=params,
        calibrated=True,
        say=say,
    )
    say("\n".join(["", repr(outcome.results.data_check), ""]))
    say(f"Open {outcome.folder / 'report.html'}")


@app.command()
def download(
    sources: Annotated[
        str, typer.Argument(metavar="SOURCES", help="A sources file or a bundled name.")
    ] = "israel",
    out: Annotated[Path, typer.Option(metavar="FILE", help="The CSV file to write.")] = Path("levels.csv"),
    refresh: Annotated[bool, typer.Option("--refresh", help="Do not use replies in the cache.")] = False,
    timeout: Annotated[
        float, typer.Option(metavar="SECONDS", min=0.01, max=3600, help="For each answer.")
    ] = 30,
    retries: Annotated[int, typer.Option(metavar="N", min=0, max=10, help="After a passing failure.")] = 3,
) -> None:
    """Download series from the Bank of Israel, the OECD, the BIS and FRED."""
    from qpm.study.results.downloading import download_sources

    download_sources(sources, out, refresh=refresh, timeout=timeout, retries=retries, say=say)
