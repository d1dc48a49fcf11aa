"""qpm check."""

from pathlib import Path
from typing import Annotated

import typer

from qpm.cli import options
from qpm.cli.console import say
from qpm.errors import ModelError
from qpm.notices import without_notices


def check(
    model: Annotated[
        list[str],
        typer.Argument(
            metavar="MODEL...", help="A Dynare or IRIS file, or a bundled name. Several make one model."
        ),
    ],
    defines: options.DefinesOption = None,
    params: options.ParamsOption = None,
    priors: options.PriorsOption = None,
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
    from qpm.files import recorded_reads, same_file
    from qpm.language.loading import load_model
    from qpm.solver.export import save_model

    def show(finding: Finding) -> None:
        if finding.level != "error":
            say(str(finding))

    with (
        recorded_reads() as read,
        without_notices(".* needs values for these parameters"),
    ):  # the doctor says it
        files = model[0] if len(model) == 1 else model
        loaded = load_model(files, defines=options.parse_defines(defines), params=params or None)
        loaded = loaded.with_priors(priors) if priors else loaded
    if export and any(same_file(export, path) for path in [*map(str, read), *loaded.files]):
        raise ModelError(
            f"--export {export} would overwrite the model or a file that it reads. Choose another name."
        )
    say(repr(loaded).strip("<>"))
    checkup = check_model(loaded, draws=draws, seed=seed, progress=show)
    if export:
        save_model(loaded, export)
        say(f"Wrote {export}")
    if checkup.errors:
        raise ModelError("\n".join(finding.text for finding in checkup.errors))
