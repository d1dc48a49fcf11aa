"""Which sections a command runs."""

from qpm.errors import InputError
from qpm.study.file.reading import with_default_section
from qpm.study.file.study import Study
from qpm.study.run import Run
from qpm.study.section import find_section, sections_of

# Each command's main section, and the bundled study it runs when given none.
COMMANDS: dict[str, tuple[str | None, str]] = {
    "run": (None, "israel"),
    "estimate": ("estimation", "israel"),
    "smooth": ("history", "israel"),
    "target": ("implied_target", "israel-target"),
    "irf": ("responses", "israel"),
    "forecast": ("forecast", "israel"),
    "simulate": ("simulation", "israel"),
    "evaluate": ("evaluation", "israel"),
    "policy": ("policy", "segal"),
    "gmm": ("gmm", "gmm"),
    "cpi": ("cpi", "cpi"),
    "nowcast": ("nowcast", "nowcast"),
    "data": ("data_check", "israel"),
}


def with_implied_sections(run: Run) -> Study:
    """The study with the sections that it asks for without their tables."""
    study, implied = run.study, []
    if study.is_model_file and run.command == "run":
        model = run.written_model
        observed = run.has_data and bool(model.observables)
        implied += ["estimation"] if observed and model.estimated else []
        implied += ["responses", "moments", *(["simulation"] if model.simulation else [])]
        implied += ["history", "forecast"] if observed else []
    if "estimation" in study.sections and study.estimation.priors == "ols":
        implied.append("ols")
    for name in implied:
        study = with_default_section(study, name)
    return study


def chosen_sections(run: Run) -> list[str]:
    """The names of the sections to run, in order."""
    main, _ = COMMANDS[run.command]
    names = [name for name in sections_of(run.study) if main in (None, name) or _joins(run.command, name)]
    if not names:
        raise InputError(f"{run.study.path} asks for nothing. Add a table such as [responses] or [history].")
    return names


def _joins(command: str, section: str) -> bool:
    return command in find_section(section).commands
