"""Judgment on components that is not a plain monthly value."""

import pytest

import qpm

pytestmark = pytest.mark.filterwarnings("ignore::qpm.QpmWarning")


def test_an_add_on_moves_a_component_by_so_much_whatever_its_season(forecast_with):
    view = {"fix": [{"variable": "clothing", "start": "2019-10", "values": 1.5, "add_to": "baseline"}]}
    moved = forecast_with(judgment=view).components - forecast_with().components
    assert moved.loc["2019-10", "clothing"] == pytest.approx(1.5)


def test_a_component_is_not_judged_by_the_year(forecast_with):
    with pytest.raises(qpm.InputError, match="month by month"):
        forecast_with(judgment={"fix": [{"variable": "clothing", "values": {"2020": 1}}]})
