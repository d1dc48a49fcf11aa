"""Trends, demeaning, cuts, splits, unit roots, errors, dated variances and judgment, combined at random."""

import os
from types import SimpleNamespace

import pytest
from numpy.testing import assert_allclose, assert_array_equal

import qpm
from tests.history.random_case import DATES, HORIZON, OBSERVED, VARIABLES, Case

pytestmark = pytest.mark.filterwarnings("ignore::qpm.QpmWarning")
CASES = int(os.environ.get("QPM_RANDOM_CASES", "12"))
DRAWS = 1500


@pytest.fixture(scope="module", params=range(CASES))
def drawn(request, tmp_path_factory):
    """A case, with its model, data and options as a user would make them in Python."""
    case, folder = Case(request.param), tmp_path_factory.mktemp("case")
    case.write(folder)
    model = qpm.load_model(folder / "model.mod")
    if case.scale_by_date is not None:
        model = qpm.scale_shocks(model, [3], start=str(DATES[case.scale_by_date]), shocks="e_pi")
    data = qpm.read_data(folder / "data.csv").iloc[case.first : case.last]
    judgment = folder / "judgment.toml" if case.judged else None
    options = {"split": case.split_dates, "pinned": case.pinned, "judgment": judgment}
    return SimpleNamespace(case=case, folder=folder, model=model, data=data, options=options)


def compared(case, unknown):
    """Under prefilter the level of a random walk is split at will between the state and the mean."""
    cells = ~unknown
    if case.prefilter:
        cells[:, [1, 2]] &= [case.level_root < 1, case.slow_root < 1]
    return cells


def assert_history(case, history, expected):
    assert_array_equal(history.unknown, expected.unknown)
    cells = compared(case, expected.unknown)
    assert_allclose(history.variables[VARIABLES].to_numpy()[cells], expected.mean[cells], atol=1e-7)
    assert_allclose(history.shocks, expected.shocks, atol=1e-7)


def assert_spread(draws, expected, cells):
    """The s.d. of 1,500 draws has a relative error of 1.8%, and a thousand cells are compared."""
    assert_allclose(draws.values.std(axis=0)[cells], expected[cells], rtol=0.1, atol=1e-6)


def test_the_history_and_its_bands(drawn):
    case, expected = drawn.case, drawn.case.estimates(drawn.case.last)
    history = qpm.smooth(drawn.model, drawn.data, draws=DRAWS, **drawn.options)
    assert_history(case, history, expected)
    assert_spread(history.draws, expected.sd, ~expected.unknown)
    assert_array_equal(history.bands()[0].isna(), expected.unknown)


def test_a_forecast_from_an_earlier_origin(drawn):
    case, origin = drawn.case, 24
    expected = case.estimates(origin, HORIZON)
    found = qpm.forecast(
        drawn.model, drawn.data, start=str(DATES[origin]), horizon=HORIZON, draws=DRAWS, **drawn.options
    )
    cells = compared(case, expected.unknown)[-HORIZON:]
    assert_allclose(found.mean[VARIABLES].to_numpy()[cells], expected.mean[-HORIZON:][cells], atol=1e-7)
    assert_spread(found.draws, expected.sd[-HORIZON:], ~expected.unknown[-HORIZON:])
    assert_array_equal(found.bands()[0].isna(), expected.unknown[-HORIZON:])


def test_real_time_estimates_use_nothing_later(drawn):
    case = drawn.case
    first = qpm.smooth(drawn.model, drawn.data, **drawn.options).real_time().first[VARIABLES]
    for row in (8, 15, 22):
        expected = case.estimates(row + 1)
        assert_array_equal(first.loc[DATES[row]].isna(), expected.unknown[-1])
        cells = compared(case, expected.unknown)[-1]
        assert_allclose(first.loc[DATES[row]][cells], expected.mean[-1][cells], atol=1e-7)


def test_both_paths_to_the_likelihood(drawn):
    plain = qpm.log_likelihood(drawn.model, drawn.data)
    fast = qpm.log_posterior(drawn.model, drawn.data, workers=1).log_likelihood([[0.7], [0.7]])
    assert_allclose(fast, plain, rtol=1e-9)
    if max(drawn.case.level_root, drawn.case.slow_root) < 1:
        assert plain == pytest.approx(drawn.case.log_likelihood(), rel=1e-9)


@pytest.mark.parametrize("by", ["shock", "series", "equation"])
def test_decompositions_add_up_to_the_data(drawn, by):
    history = qpm.smooth(drawn.model, drawn.data, **drawn.options)
    for name in OBSERVED:
        total = drawn.data[name].fillna(history.variables[name])
        assert_allclose(history.decompose(name, by=by).sum(axis=1), total, atol=1e-8)
    change = history.decompose("pi", by=by, since=str(DATES[12])).sum(axis=1)
    assert_allclose(change, drawn.data["pi"].loc[DATES[13] :] - drawn.data["pi"][DATES[12]], atol=1e-8)


def test_a_study_gives_the_same(drawn):
    results = qpm.run(drawn.folder / "study.toml", out=drawn.folder / "out", command="smooth", workers=1)
    assert_history(drawn.case, results.history, drawn.case.estimates(drawn.case.last))
