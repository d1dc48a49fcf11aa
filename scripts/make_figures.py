"""Draw the tutorial's figures into docs/figures, by running its examples."""

import re
import shutil
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

DOCS = Path(__file__).resolve().parents[1] / "docs"

if __name__ == "__main__":
    examples = re.findall(r"(?ms)^```python\n(.*?)^```", (DOCS / "tutorial.md").read_text(encoding="utf-8"))
    with TemporaryDirectory() as folder, chdir(folder):
        exec("\n".join(examples), {})
        for figure in Path().glob("tutorial-*.png"):
            shutil.copy(figure, DOCS / "figures")
