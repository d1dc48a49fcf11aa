"""qpm check."""

import warnings
from pathlib import Path
from typing import Annotated

import typer

from qpm.cli import options
from qpm.cli.console import say
from qpm.errors import ModelError


def check(
    model: Annotated[str, typer.Argument(metavar="MODEL", help="A Dynare or IRIS file, or a bundled name.")],
    defines: options.DefinesOption = None,
    params: options.ParamsOption = None,
    draws: Annotated[
        int | None,
        typer.Option(metavar="N", min=0, help="Draws from the prior; 0 skips it and identification."),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="For the draws.")] = 0,
    export: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the model as a .mod file for Dynare.")
    ] = None,
) -> None:
    """Read, solve and diagnose a model."""
    from qpm.analysis.doctor.checkup import check_model
    from qpm.analysis.doctor.findings import Finding
    from qpm.language.loading import load_model, model_path
    from qpm.solver.export import save_model

    def show(finding: Finding) -> None:
        if finding.level != "error":
            say(str(finding))

    if export and export.exists() and model_path(model).exists() and export.samefile(model_path(model)):
        raise ModelError(f"--export {export} would overwrite the model itself. Choose another name.")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* needs values for these parameters")  # the doctor says it
        loaded = load_model(model, defines=options.parse_defines(defines), params=params)
    say(repr(loaded).strip("<>"))
    checkup = check_model(loaded, draws=draws, seed=seed, progress=show)
    if export:
        save_model(loaded, export)
        say(f"Wrote {export}")
    if checkup.errors:
        raise ModelError("\n".join(finding.text for finding in checkup.errors))
