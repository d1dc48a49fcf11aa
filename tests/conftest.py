import os
from pathlib import Path

import pytest
from hypothesis import settings

import qpm

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")
os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("needs the reference material in ../shared")
    return folder


@pytest.fixture(scope="session")
def israel():
    return qpm.load_model("israel")


@pytest.fixture(scope="session")
def observables(shared):
    return qpm.read_data(shared / "data" / "israel-observables.csv")


@pytest.fixture(scope="session")
def load_text(tmp_path_factory):
    def load(text, **options):
        path = tmp_path_factory.mktemp("model") / "model.mod"
        path.write_text(text, encoding="utf-8")
        return qpm.load_model(path, **options)

    return load
