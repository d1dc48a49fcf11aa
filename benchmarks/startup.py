"""What a user waits for at the command line: each figure is from a new process."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.rows import baseline_seconds, peak_megabytes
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
        forecast = ["-m", "qpm", "forecast", *run[3:], "--posterior", "later0/posterior.nc"]

        def cost(*arguments: str) -> tuple[float, float]:
            """In seconds, and in evaluations of the baseline."""
            before, time = baseline_seconds(), python(*arguments)
            return time, 2 * time / (before + baseline_seconds())

        costs = {
            ("qpm run, first ever", 10_000): [cost(*run, "--out", "first")],
            ("qpm run, later", 4000): [
                cost(*run, "--out", f"later{n}", "--seed", f"{n + 1}") for n in range(3)
            ],
            ("qpm forecast --posterior", 1200): [cost(*forecast, "--out", f"forecast{n}") for n in range(3)],
        }
        rows: list[Row] = []
        for (what, most), found in costs.items():
            time, evaluations = np.median(found, axis=0)
            rows += [(what, time, "s", ""), (what, evaluations, "baseline evaluations", f"<= {most}")]
        rows += [
            ("An edited model, from a new process to its log posterior", python("-c", EVALUATE), "s", "< 10"),
            ("qpm --help", sorted(python("-m", "qpm", "--help") for _ in range(5))[2], "s", "< 0.5"),
        ]
    return rows + [
        ("Peak memory of any one process", peak, "MB", "< 1000") for peak in peak_megabytes(children=True)
    ]
