"""What the tables `[cpi]` and `[nowcast]` share: a base in another study, and several data files."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, ClassVar

import pandas as pd
from pydantic import Field, ValidationInfo, model_validator

from qpm.errors import DataError, InputError
from qpm.notices import notify
from qpm.settings.complaints import checked_table
from qpm.settings.table import Date, File, StudyTable
from qpm.settings.toml_file import read_toml
from qpm.study.tables.data_source import DataSource

Loader = Callable[[DataSource], pd.DataFrame]


class EvaluationSettings(StudyTable):
    """The first and last date that is forecast from, and dates that start a new span in the tables."""

    start: Date | None = None
    end: Date | None = None
    spans: list[Date] = Field(default=[])


class SystemTable(StudyTable):
    """With `study`, the keys that are not given come from the same table of that study file."""

    TABLE: ClassVar[str]
    study: File | None = None
    data: DataSource | None = None

    @model_validator(mode="before")
    @classmethod
    def _inherit(cls, given: Any, info: ValidationInfo) -> Any:
        if not isinstance(given, dict) or not isinstance(given.get("study"), str):
            return given
        folder = Path((info.context or {}).get("folder", ""))
        file = read_toml((folder / given["study"].replace("\\", "/")).absolute())
        table = file.content.get(cls.TABLE)
        if not isinstance(table, dict) or "study" in table:
            raise InputError(f"{file.path} needs a table [{cls.TABLE}] that names no further `study`.")
        base = checked_table(cls, table, file, (cls.TABLE,))
        return {key: getattr(base, key) for key in base.model_fields_set} | given


def load_frames(
    settings: SystemTable, load: Loader, given: Mapping[str, pd.DataFrame]
) -> dict[str, pd.DataFrame]:
    """The table's data by key, with `given` frames in place of their files.

    Real data are never mixed with simulated ones. Where only `data` was replaced, a simulated companion is
    looked for under its name beside the new file, and otherwise left out.
    """
    sources = {key: source for key, source in settings if isinstance(source, DataSource) and key not in given}
    if "data" not in {*sources, *given}:
        raise InputError(
            f"[{settings.TABLE}] names no `data`. Start from a copy: qpm new DIR --from {settings.TABLE}"
        )
    frames = dict(given)
    if main := sources.pop("data", None):
        frames["data"] = _loaded(settings, "data", main, load)
    for key, source in sources.items():
        if not _simulated(frames["data"]) and _simulated(source.load()):
            beside = main.path.parent / source.path.name if main else None
            if beside is None or not beside.is_file():
                notify(
                    f"[{settings.TABLE}] `{key}` is a simulated sample, so it is left out beside real data."
                )
                continue
            source = source.model_copy(update={"file": beside})
        frames[key] = _loaded(settings, key, source, load)
    require_one_kind({f"{settings.TABLE}.{key}": _simulated(frame) for key, frame in frames.items()})
    return frames


def require_one_kind(simulated: Mapping[str, bool]) -> None:
    """Refuse simulated data beside real ones."""
    if len(set(simulated.values())) > 1:
        names = ", ".join(name for name in simulated if simulated[name])
        raise DataError(
            f"Some of the data are real, but these are simulated: {names}. Replace them all, with "
            "--data FOLDER or one --data KEY=FILE for each."
        )


def joined(frames: Mapping[str, pd.DataFrame], keys: tuple[str, str]) -> pd.DataFrame:
    """The columns of two monthly files, of which the second is optional, side by side."""
    from qpm.data.formulas.transform import transform
    from qpm.nearterm.frames import require_frequency

    present = {key: frames[key] for key in keys if key in frames}
    for key, frame in present.items():
        require_frequency(frame, "M", f"The data under `{key}`")
    return transform(list(present.values()), {})


def _simulated(frame: pd.DataFrame) -> bool:
    return bool(frame.attrs.get("simulated"))


def _loaded(settings: SystemTable, key: str, source: DataSource, load: Loader) -> pd.DataFrame:
    if source.series and not key.startswith("earlier"):
        notify(
            f"[{settings.TABLE}.{key}.series] is worked out once, on all the data, so a filter in it would "
            f"let later data into the evaluation. [{settings.TABLE}.series] is worked out anew at every date."
        )
    return load(source)
