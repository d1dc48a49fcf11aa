"""What a user waits for at the command line: each figure is from a new process."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.timing import REAL_DATA, Row, seconds
from qpm.files import BUNDLED

EVALUATE = (
    "import qpm; d = qpm.log_posterior(qpm.load_model('edited.mod'), qpm.read_data('israel')); d([d.start])"
)


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:

        def python(*arguments: str) -> float:
            settings = os.environ | {"NUMBA_CACHE_DIR": str(Path(folder, "cache"))}
            command = [sys.executable, *arguments]
            return seconds(
                lambda: subprocess.run(command, cwd=folder, env=settings, check=True, capture_output=True)
            )

        run = ["-m", "qpm", "run", *(["--data", str(REAL_DATA)] if REAL_DATA.exists() else [])]
        text = (BUNDLED / "israel.mod").read_text(encoding="utf-8")
        edited = text.replace("y_gap(-1)", "(0.9*y_gap(-1) + 0.1*y_gap(-2))", 1)
        Path(folder, "edited.mod").write_text(edited, encoding="utf-8")
        rows = [
            ("qpm run, first ever", python(*run, "--out", "first"), "s", "< 90"),
            ("qpm run, warm", python(*run, "--out", "second"), "s", "< 45"),
            ("An edited model, from a new process to its log posterior", python("-c", EVALUATE), "s", "< 10"),
            ("qpm --help", sorted(python("-m", "qpm", "--help") for _ in range(5))[2], "s", "< 0.5"),
        ]
    if sys.platform != "win32":
        import resource

        peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (
            1 if sys.platform == "darwin" else 1024
        )
        rows.append(("Peak memory of any of these", peak / 1e6, "MB", "< 1000"))
    return rows
