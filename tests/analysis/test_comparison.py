import numpy as np
import pytest

import qpm
from qpm.language.loading import parse_model
from qpm.study.runner import run_study
from tests.inference import regression_case as case

WITHOUT_SLOPE = case.TEXT.replace("  slope, normal_pdf, 0, 1;\n", "")


def held_at(slope):
    return parse_model(WITHOUT_SLOPE, name="held").with_params({"slope": slope})


def test_the_bayes_factor_of_a_restriction_is_the_exact_one():
    with pytest.warns(qpm.QpmWarning, match="'none' holds slope fixed"):
        comparison = qpm.compare({"none": held_at(0), "free": case.model()}, case.data())
    expected = case.exact(case.data(), (4, 0))[2] - case.exact(case.data())[2]
    frame = comparison.to_frame()
    assert frame.index.tolist() == ["free", "none"] and frame["parameters"].tolist() == [2, 1]
    assert frame.loc["none", "log_bayes_factor"] == pytest.approx(expected, abs=0.04)
    assert frame.loc["none", "probability"] == pytest.approx(1 / (1 + np.exp(-expected)), rel=0.05, abs=0)
    assert "favour 'free' over 'none'" in repr(comparison) and "very strong" in repr(comparison)
    assert [tick.get_text() for tick in qpm.plot(comparison).axes[0].get_yticklabels()] == ["none", "free"]


def test_a_fitted_value_is_estimated_again_unless_held_and_then_it_wins_with_a_warning():
    free = qpm.estimate(case.model(), case.data())
    models = {"fitted": held_at(free.mean["slope"]), "free": free}
    with pytest.warns(qpm.QpmWarning, match="'fitted' also estimates slope"):
        fair = qpm.compare(models, case.data())
    assert not fair.cautions and fair.to_frame()["log_bayes_factor"].min() > -0.04
    assert "hardly tell" in fair.verdict
    with pytest.warns(qpm.QpmWarning, match="spurious advantage"):
        unfair = qpm.compare(models, case.data(), fixed=["slope"])
    assert unfair.to_frame().loc["free", "log_bayes_factor"] < -2


def test_the_implied_target_is_compared_on_28_parameters(israel):
    from qpm.analysis.comparison import with_shared_priors

    models = {"fixed": israel, "implied": qpm.load_model("israel", defines={"implied_target": 1})}
    with pytest.warns(qpm.QpmWarning, match="'implied' also estimates"):
        shared = with_shared_priors(models, {})
    assert shared["fixed"] is israel and len(shared["implied"].estimated) == 28
    assert [line.prior for line in shared["implied"].estimated[:26]] == [
        line.prior for line in israel.estimated
    ]


def test_different_priors_are_a_caution():
    wide = parse_model(case.TEXT.replace("0, 2;", "0, 20;"), name="wide")
    with pytest.warns(qpm.QpmWarning, match="give intercept different priors"):
        qpm.compare({"narrow": case.model(), "wide": wide}, case.data())


def test_what_cannot_be_compared_is_refused():
    model, data = case.model(), case.data()
    fewer = parse_model(case.TEXT.replace("varobs y x", "varobs y"), name="fewer")
    improper = parse_model(case.TEXT.replace(", normal_pdf, 0, 2;", ", 0;"), name="improper")
    for models, options, message in [
        ({"one": model}, {}, "two or more"),
        ({"one": model, "other": "israel"}, {}, "neither a model nor a posterior"),
        ({"one": model, "other": fewer}, {}, "explain different data"),
        ({"one": model, "other": qpm.estimate(model, data.iloc[1:])}, {}, "explain different data"),
        ({"one": model, "other": improper}, {}, "give intercept a proper prior"),
        ({"one": model, "other": model}, {"fixed": ["slop"]}, "Did you mean 'slope'"),
    ]:
        with pytest.raises(qpm.InputError, match=message):
            qpm.compare(models, data, **options)


def test_a_study_reports_its_comparison(tmp_path):
    (tmp_path / "model.mod").write_text(case.TEXT, encoding="utf-8")
    (tmp_path / "study.toml").write_text(
        'format = 1\nmodel = "model.mod"\n[estimation]\n[comparison.models.Noisy]\nparams = {"stderr e" = 2.0}\n',
        encoding="utf-8",
    )
    outcome = run_study(
        tmp_path / "study.toml", command="run", out=tmp_path / "out", data=case.FOLDER / "regression.csv"
    )
    frame = outcome.results.comparison.to_frame()
    assert frame.index.tolist() == ["Baseline", "Noisy"]
    assert frame.loc["Baseline", "log_evidence"] == pytest.approx(case.exact(case.data())[2], abs=0.03)
    assert "Model comparison" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    skipped = run_study(
        tmp_path / "study.toml", out=tmp_path / "other", data=case.FOLDER / "regression.csv", calibrated=True
    )
    assert skipped.results.comparison is None and "--calibrated leaves it out" in str(skipped.notices)
