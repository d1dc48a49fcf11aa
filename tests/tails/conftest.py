import pytest

from qpm.inference.tails import conditional


@pytest.fixture(scope="module", autouse=True)
def short_burn_in():
    """The models here forget their start within a few rounds."""
    with pytest.MonkeyPatch.context() as patch:
        for name, value in {"BURN_IN": 25, "ADJUSTMENT": 8, "_recent": {}}.items():
            patch.setattr(conditional, name, value)
        yield


@pytest.fixture
def few_scales(monkeypatch):
    monkeypatch.setattr(conditional, "MANY_DRAWS", 64)
    monkeypatch.setattr(conditional, "_recent", {})
