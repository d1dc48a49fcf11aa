"""The way in: a bundled name, a file or a text to a `Model`."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from qpm.errors import ModelError, suggestion
from qpm.files import BUNDLED, PathLike
from qpm.language.assembly import assemble
from qpm.language.draft import Draft
from qpm.language.dynare.reader import read_dynare
from qpm.language.iris.reader import is_iris, read_iris
from qpm.language.model import Model, Source
from qpm.language.tables import Tabled, given_values
from qpm.language.text import read_lines, split_lines

Params = Mapping[str, float | None] | PathLike


def load_model(
    model: PathLike, *, defines: Mapping[str, object] | None = None, params: Params | None = None
) -> Model:
    """Read a bundled model by its name, or a Dynare or IRIS model file by its path. Nothing in it is run.

    `defines` sets macro variables. `params` is a mapping, or a file of names and values (.csv, .xlsx,
    .toml, .json, .m, .mat). Both win over the model file, and reach its assignments that depend on them.
    """
    path = model_path(model)
    return _read(read_lines(path), path.stem, defines, params)


def parse_model(
    text: str,
    *,
    name: str = "model",
    defines: Mapping[str, object] | None = None,
    params: Params | None = None,
) -> Model:
    """Read a model from its text."""
    return _read(split_lines(text, name), name, defines, params)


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
    lines: Sequence[Source], name: str, defines: Mapping[str, object] | None, params: Params | None
) -> Model:
    given = given_values(params)
    draft = Draft(name, lines[0].file, {key: float(value) for key, value in given.items()})
    reader = read_iris if is_iris(lines) else read_dynare
    reader(lines, draft, defines or {})
    return assemble(draft, tabled={key for key, value in given.items() if isinstance(value, Tabled)})
