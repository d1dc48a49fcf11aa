"""Studies from Python: what the commands do, as one call."""

from __future__ import annotations

import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qpm.checks import check_seed, whole_number
from qpm.errors import InputError, suggestion
from qpm.files import PathLike
from qpm.notices import notify
from qpm.study.file.in_memory import as_file, as_files
from qpm.study.file.overrides import Overrides
from qpm.study.results.display import Facts, as_html, as_text
from qpm.study.results.held import Results
from qpm.study.runner import run_study
from qpm.study.selection import COMMANDS
from qpm.study.start.preparing import prepared_run, stored_round

if TYPE_CHECKING:
    import pandas as pd

    from qpm.inference.posterior.result import Posterior
    from qpm.language.model import Model


@dataclass(frozen=True, eq=False, repr=False)
class LoadedStudy:
    """A study's `model` and `data`, ready for `qpm.estimate`, `qpm.smooth` and the rest.

    `model` is the one that a run would estimate, and `data` have the study's formulas applied. `sample` is
    the part of them that `[estimation]` chooses. Each is None if the study has none. `settings` holds
    every table's keys, defaults included.
    """

    title: str
    path: Path
    seed: int
    model: Model | None
    data: pd.DataFrame | None
    sample: pd.DataFrame | None
    settings: Mapping[str, Mapping[str, Any]]

    def _facts(self) -> Facts:
        facts = {"File": str(self.path), "Model": repr(self.model).strip("<>") if self.model else ""}
        if self.data is not None and self.sample is not None:
            facts["Data"] = f"{self.data.shape[1]} series, {self.data.index[0]} to {self.data.index[-1]}"
            facts["Estimation sample"] = f"{self.sample.index[0]} to {self.sample.index[-1]}"
        return facts | {"Tables": ", ".join(self.settings)}

    def __repr__(self) -> str:
        return as_text(self.title, self._facts())

    def _repr_html_(self) -> str:
        return as_html(self.title, self._facts())


def load_study(
    study: PathLike = "israel",
    *,
    data: PathLike | pd.DataFrame | Sequence[PathLike] | None = None,
    sheet: str | None = None,
    header: int | None = None,
    defines: Mapping[str, Any] | None = None,
    params: PathLike | Mapping[str, float] | Sequence[PathLike] | None = None,
) -> LoadedStudy:
    """Read a study's model and data, and run nothing.

    - `study`: a study file, a folder with a `study.toml`, a results folder, a bundled name or a model file.
    - `data`, `sheet`, `header`, `defines`, `params`: in place of the study's, as for `qpm.run`.

    Returns the study, with its `model`, its `data` after its formulas, and the estimation `sample`.
    """
    with tempfile.TemporaryDirectory(prefix="qpm-") as scratch:
        changes = Overrides(
            data=as_files(data, Path(scratch, "data")),
            sheet=sheet,
            header=header,
            defines=defines,
            params=params,
        )
        opened = prepared_run(stored_round(study) or study, changes, command="run", folder=Path(scratch))
        found = opened.study
        return LoadedStudy(
            found.title,
            found.path,
            found.seed,
            opened.prior_model if found.model else None,
            opened.data if opened.has_data else None,
            opened.sample if opened.has_data else None,
            {name: table.model_dump(by_alias=True) for name, table in found.tables().items()},
        )


def run(
    study: PathLike | None = None,
    *,
    out: PathLike | None = None,
    command: str = "run",
    data: PathLike | pd.DataFrame | Sequence[PathLike] | None = None,
    sheet: str | None = None,
    header: int | None = None,
    model: PathLike | Sequence[PathLike] | None = None,
    defines: Mapping[str, Any] | None = None,
    params: PathLike | Mapping[str, float] | Sequence[PathLike] | None = None,
    priors: PathLike | None = None,
    judgment: PathLike | pd.DataFrame | Mapping[str, Any] | None = None,
    posterior: PathLike | Posterior | None = None,
    calibrated: bool = False,
    seed: int | None = None,
    workers: int | None = None,
    method: str | None = None,
    periods: int | None = None,
    target: str | None = None,
    inflation: str | None = None,
    process: str | None = None,
    expectations: Mapping[str, Any] | None = None,
    progress: bool = False,
) -> Results:
    """Run a study and write its report, tables and figures, as `qpm run` does.

    - `study`: a study file, a folder with a `study.toml`, a bundled name or a model file; by default the
      command's bundled study. A results folder is run again, from the inputs that it holds.
    - `out`: the folder for the results; by default `results`, or `results/COMMAND` for another command.
    - `command`: "estimate", "forecast" or another command's name, to do only its part of the study.
    - `data`: a file, a folder or a DataFrame in place of the study's data, or a list such as ["cpi=FILE"].
    - `sheet`, `header`: the workbook's sheet and the row of its names, where the file leaves doubt.
    - `model`: a model file, or several that make one model, in place of the study's.
    - `defines`: the model's macro variables.
    - `params`: parameter values by name, or files of them, of which a later one wins.
    - `priors`: a table of priors, which win over the model file's.
    - `judgment`: a file, a mapping or a DataFrame in place of the study's judgment.
    - `posterior`: a `Posterior` or its file, to use in place of estimating.
    - `calibrated`: use the model's own values, and estimate nothing.
    - `seed`: in place of the study's.
    - `workers`: the number of cores, by default all. It does not change the results.
    - `method`: "linear" or "nonlinear", for the forecast and the experiments.
    - `periods`: the length of a Dynare file's own simulation.
    - `target`, `inflation`, `process`, `expectations`: those keys of `[implied_target]`.
    - `progress`: print each step as it starts.

    Returns the results: `posterior`, `history`, `forecast` and so on, `tables` by name, the report's
    `findings` and `notices`, and the `folder`.
    """
    if not isinstance(command, str) or command not in COMMANDS:
        hint = suggestion(command, COMMANDS) or f" The commands: {', '.join(COMMANDS)}."
        raise InputError(f"There is no command '{command}'.{hint}")
    notices: list[str] = []
    try:
        with tempfile.TemporaryDirectory(prefix="qpm-") as scratch:
            outcome = run_study(
                study,
                command=command,
                out=out,
                data=as_files(data, Path(scratch, "data")),
                sheet=sheet,
                header=header,
                defines=defines,
                params=params,
                model=model,
                priors=priors,
                judgment=as_file(judgment, Path(scratch, "judgment")),
                posterior=as_file(posterior, Path(scratch, "posterior")),
                calibrated=calibrated,
                seed=None if seed is None else check_seed(seed),
                workers=None if workers is None else whole_number("workers", workers, 1),
                method=method,
                periods=periods,
                target=target,
                inflation=inflation,
                process=process,
                expectations=expectations,
                say=print if progress else None,
                heard=notices,
            )
    finally:
        # The run holds its notices back for the report. A caller hears them too, also if it fails.
        for notice in notices:
            notify(notice)
    return outcome.results
