"""Notice when a user's own file hides one of the packages that are installed beside `qpm`."""

from importlib.util import find_spec
from pathlib import Path


def refuse_hidden_packages() -> None:
    """Raise an ImportError that names the file which Python would import in place of ours."""
    home = Path(__file__).resolve().parent.parent
    for name in ("estimation", "priors", "kalman"):
        spec = find_spec(name)
        if spec is None or spec.origin is None:
            continue
        found = Path(spec.origin).resolve()
        if found != (home / name / "__init__.py").resolve():
            raise ImportError(
                f"{found} hides the package '{name}', which is part of qpm. "
                f"Rename it (to my_{name}, say), or start Python in another folder."
            )
