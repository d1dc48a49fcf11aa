import json
from functools import cache
from pathlib import Path

import pandas as pd
import pytest

import qpm
from qpm.notices import without_notices

HERE = Path(__file__).parent


@pytest.fixture(scope="session")
def case():
    """A model of models/, by its file's name."""

    @cache
    def load(name):
        with without_notices():
            return qpm.load_model(HERE / "models" / (name if "." in name else f"{name}.mod"))

    return load


@pytest.fixture(scope="session")
def dynare(case):
    """The first periods of Dynare's path for a model of models/."""
    answers = json.loads((HERE / "answers.json").read_text(encoding="utf-8"))
    return lambda name: pd.DataFrame(answers[name], columns=list(case(name).variables))
