"""Copying a bundled study for the user to edit."""

from pathlib import Path

from qpm.errors import InputError, suggestion
from qpm.files import BUNDLED, writing
from qpm.settings.table import files_in
from qpm.study.reading import bundled_studies, read_study


def copy_study(name: str, folder: Path) -> list[Path]:
    """Write `study.toml` and every file it names into `folder`, overwriting nothing. The study is first."""
    known = bundled_studies()
    if name not in known:
        raise InputError(
            f"No study '{name}' is bundled.{suggestion(name, known)} Bundled: {', '.join(known)}."
        )
    study = read_study(BUNDLED / f"{name}.toml")
    named = {folder / path.relative_to(BUNDLED): path for path in files_in(study.tables()) if path.is_file()}
    copies = {folder / "study.toml": study.path} | named
    if folder.is_file():
        raise InputError(f"{folder} is a file. Name a folder.")
    if present := [str(target) for target in copies if target.exists()]:
        raise InputError(f"Nothing was copied, because it would overwrite {', '.join(present)}.")
    for target, source in copies.items():
        with writing(target) as scratch:
            scratch.write_bytes(source.read_bytes())
    return list(copies)
