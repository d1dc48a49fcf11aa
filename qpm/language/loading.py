"""The way in: a bundled name, a file or a text to a `Model`."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

from qpm.errors import ModelError, suggestion
from qpm.files import BUNDLED, PathLike, recorded_reads
from qpm.language.assembly import assemble
from qpm.language.completeness import missing_values_message
from qpm.language.draft import Draft
from qpm.language.dynare.reader import read_dynare
from qpm.language.iris.reader import is_iris, read_iris
from qpm.language.model import Model, Source
from qpm.language.syntax.text import read_lines, split_lines
from qpm.language.values.given import Tabled
from qpm.language.values.stated import stated_frequency, with_data_rules, with_steady_plan
from qpm.language.values.tables import read_given
from qpm.notices import notify

Values = Mapping[str, float | complex | None] | PathLike
Params = Values | Sequence[Values]


def load_model(
    model: PathLike | Sequence[PathLike],
    *,
    defines: Mapping[str, object] | None = None,
    params: Params | None = None,
    frequency: str | None = None,
    linear: bool | None = None,
    steady: Mapping[str, Any] | None = None,
    prefix: str = "",
    no_data: Sequence[str] = (),
) -> Model:
    """Read a Dynare or IRIS model, and return it as a `Model`. Nothing in its files is run.

    `model` is a bundled name, a path, or a list of paths that are read as one file.
    `defines` sets macro variables.
    `params` is a mapping, a file of names and values (.csv, .xlsx, .toml, .json, .m, .mat), or a list of
    those, of which a later one wins. They win over the model file, and reach its formulas.
    `frequency` is "annual", "quarterly", "monthly" or "daily"; data of another are then refused.
    `linear` is IRIS's option, which decides the size of a shock that is given none.
    `steady` fixes steady states and frees parameters: {"fix": {"r": 1}, "fix_growth": {}, "free": ["beta"]}.
    `prefix`, such as `"OBS_"`, lets the observable OBS_X be the data's column X.
    `no_data` lists the observables that have no data.
    """
    paths = [
        model_path(one) for one in cast(list[PathLike], model if isinstance(model, list | tuple) else [model])
    ]
    if not paths or len(set(paths)) < len(paths):
        raise ModelError("A list of model files needs at least one, and each only once.")
    with recorded_reads() as files:
        lines = [line for path in paths for line in read_lines(path)]
        read = _read(lines, paths[0].stem, defines, params, linear=linear, steady=steady)
    read = replace(read, files=tuple(map(str, files)))
    return with_data_rules(read, frequency=frequency, prefix=prefix, no_data=no_data)


def parse_model(
    text: str,
    *,
    name: str = "model",
    defines: Mapping[str, object] | None = None,
    params: Params | None = None,
    linear: bool | None = None,
    steady: Mapping[str, Any] | None = None,
) -> Model:
    """Read a model from its text. The options are those of `load_model`."""
    return _read(split_lines(text, name), name, defines, params, linear=linear, steady=steady)


def bundled_models() -> list[str]:
    return sorted(path.stem for path in BUNDLED.glob("*.mod"))


def model_path(model: PathLike) -> Path:
    """The file that a bundled name or a path stands for."""
    if not isinstance(model, str | os.PathLike):
        raise ModelError(
            f"A model is given by its bundled name or its path, not as a {type(model).__name__}."
        )
    bundled = bundled_models()
    if isinstance(model, str) and model in bundled:
        return BUNDLED / f"{model}.mod"
    if isinstance(model, str) and "\n" in model:
        raise ModelError("load_model takes the path of a model file, not the model's text.")
    path = Path(os.path.expanduser(model))  # noqa: PTH111  (Path.expanduser raises on an unknown user)
    if path.suffix or os.path.lexists(path):
        return path
    if os.path.lexists(f"{path}.mod"):
        return Path(f"{path}.mod")
    raise ModelError(
        f"'{model}' is neither a file nor a bundled model ({', '.join(bundled)})."
        + suggestion(str(model), bundled)
    )


def _read(
    lines: Sequence[Source],
    name: str,
    defines: Mapping[str, object] | None,
    params: Params | None,
    *,
    linear: bool | None,
    steady: Mapping[str, Any] | None,
) -> Model:
    iris = is_iris(lines)
    if linear is not None and not (iris and isinstance(linear, bool)):
        raise ModelError("linear is true or false, and is an option of IRIS models only.")
    given = read_given(params, files={Path(line.file).name for line in lines}, iris=iris, defines=defines)
    draft = Draft(name, lines[0].file, {key: float(value) for key, value in given.values.items()})
    if iris:
        draft.language = "iris"
        draft.linear = given.model.linear if linear is None else linear
        draft.default_std = given.model.default_std
        read_iris(lines, draft, defines or {}, given.switches)
    else:
        read_dynare(lines, draft, defines or {})
    given.explain(draft)
    typed = {key for key, value in given.values.items() if not isinstance(value, Tabled)}
    model = assemble(draft, tabled=draft.given.keys() - typed)
    model = with_steady_plan(replace(model, frequency=stated_frequency(lines)), given.model, steady)
    for notice in dict.fromkeys([*draft.notices, missing_values_message(model)]):
        if notice:
            notify(notice)
    return model
