"""Install qpm into a clean environment outside the checkout, and do there what a new user does.

    python scripts/try_install.py [--python EXECUTABLE] [--git] [--lowest]

It installs a wheel built from the checkout or, with --git, the last commit by its URL. The working folder has a
space and Hebrew in its name, and the locale is not UTF-8. In such a locale Python 3.12 and later cannot themselves
load compiled modules from a Hebrew path, so the name of the environment has only the space.
With --lowest, every dependency is at the lowest version that pyproject.toml allows.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
NO_UTF8 = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
CHECK = """
import sys, arviz, qpm
assert qpm.__file__.startswith(sys.prefix), qpm.__file__
posterior = qpm.load_posterior("results/posterior.nc")
assert posterior.converged
means = arviz.summary(posterior.to_arviz(), round_to="none")["mean"].astype(float)
assert (means - posterior.summary()["mean"]).abs().max(skipna=False) < 1e-9
print(f"qpm run works on Python {sys.version.split()[0]} with ArviZ {arviz.__version__}")
"""


def lowest_versions() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return [requirement.replace(">=", "==") for requirement in project["dependencies"]]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--python", default=sys.executable)
    parser.add_argument("--git", action="store_true")
    parser.add_argument("--lowest", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder, environment = Path(scratch, "תחזית 1"), Path(scratch, "my env")
        folder.mkdir()
        source = f"git+{ROOT.as_uri()}"
        if not arguments.git:
            subprocess.run([sys.executable, "-m", "build", "--wheel", "--outdir", scratch, ROOT], check=True)
            source = str(next(Path(scratch).glob("*.whl")))
        subprocess.run([arguments.python, "-m", "venv", environment], check=True)
        programs = environment / ("Scripts" if os.name == "nt" else "bin")
        pins = lowest_versions() if arguments.lowest else []
        subprocess.run([programs / "python", "-m", "pip", "install", "--quiet", source, *pins], check=True)
        for command in ([programs / "qpm", "run"], [programs / "python", "-c", CHECK]):
            subprocess.run(command, cwd=folder, env=os.environ | NO_UTF8, check=True)
        if "simulated data" not in (folder / "results" / "report.html").read_text(encoding="utf-8").lower():
            sys.exit("The report does not say that its data are simulated.")


if __name__ == "__main__":
    main()
