import numpy as np
import pytest
from numpy.testing import assert_allclose

import qpm

pytestmark = pytest.mark.filterwarnings("ignore::qpm.QpmWarning")
PLAIN = """var x z; varexo e u; parameters rho; rho = 0.5;
model(linear); x = rho*x(-1) + e; z = 0.8*z(-1) + u; end; shocks; var e = 1; var u = 1; end; varobs x z;"""


def test_each_new_series_brings_its_own_surprise(small, data):
    old = qpm.forecast(small, data, start="2019Q4", draws=0)
    parts = qpm.forecast(small, data, draws=0).changes_since(old).decompose("y", detail=True)
    assert list(parts) == [("new_data", name) for name in data]
    for name in data:
        alone = data.copy()
        alone.iloc[-1] = old.mean.iloc[0][data.columns].where(data.columns != name, data.iloc[-1])
        effect = (qpm.forecast(small, alone, draws=0).path - old.path)["y"].dropna()
        assert_allclose(parts["new_data", name], effect, atol=1e-9)


def test_revisions_and_items_of_judgment_have_columns_that_add_up_by_year(small, data):
    def shock(name, value, note):
        return {"shock": name, "values": {"2020Q2": value}, "note": note}

    options = {"reporting": {"cpi": "level(pi, cpi)"}, "calendar": {"pi": "growth"}, "draws": 0}
    same, earlier = shock("e_rn", 0.1, "Same"), data.assign(cpi=100.0)
    old = qpm.forecast(small, earlier, judgment={"shock": [same, shock("e_i", 0.2, "Old")]}, **options)
    revised = earlier.assign(cpi=110.0, i=data["i"] + 0.1 * (data.index == "2019Q4"))
    new = qpm.forecast(small, revised, judgment={"shock": [same, shock("e_pi", 0.3, "VAT")]}, **options)
    changes = new.changes_since(old)
    parts = changes.decompose("pi", detail=True)
    items = ["Old (e_i in 2020Q2), dropped", "VAT (e_pi in 2020Q2)"]
    assert list(parts) == [
        ("revised_data", "i"),
        ("revised_data", "cpi"),
        *(("judgment", item) for item in items),
    ]
    response = qpm.solve(small).irf(11).sel(shock="e_pi", variable="pi")
    assert_allclose(parts["judgment", items[1]]["2020Q2":], 0.3 * response, atol=1e-10)
    assert changes.decompose("cpi", detail=True).at["2019Q4", ("revised_data", "cpi")] == pytest.approx(10)
    for name, detail in (("pi", False), ("cpi", True)):
        years = changes.table(name, by="calendar", detail=detail).to_numpy()
        assert_allclose(years[:, 0], old.table(name, by="calendar")[name])
        assert_allclose(years[:, :-1].sum(axis=1), new.table(name, by="calendar")[name], atol=1e-10)


def test_an_unchanged_add_on_is_no_change_of_judgment(small, data):
    judgment = {"fix": [{"variable": "i", "values": {"2020Q2": 0.25}, "add_to": "baseline"}]}
    old, new = (
        qpm.forecast(small, data, start=start, judgment=judgment, draws=0) for start in ("2019Q4", None)
    )
    causes = new.changes_since(old).causes
    assert not causes["judgment"].any(axis=None)
    assert causes["new_data"].at["2020Q2", "i"] == pytest.approx((new.mean - old.mean).at["2020Q2", "i"])


def test_the_model_is_a_cause_apart_from_its_parameters(load_text, data):
    frame = data.set_axis(["x", "z", "w"], axis=1)
    text = PLAIN.replace("rho = 0.5", "rho = 0.6").replace("x(-1) + e;", "x(-1) + 0.1*w(-1) + e; w = v;")
    text = text.replace("var x z; varexo e u", "var x z w; varexo e u v").replace("x z;", "x z w;")
    judgment = {"fix": [{"variable": "w", "values": {"2020Q1": 2}}]}
    old = qpm.forecast(load_text(PLAIN), frame, draws=0)
    new = qpm.forecast(load_text(text + "shocks; var v = 1; end;"), frame, judgment=judgment, draws=0)
    parts, (x, _, w) = new.changes_since(old).decompose("x"), frame.iloc[-1]
    assert_allclose(
        parts.loc["2020Q1", ["judgment", "parameters", "model"]], [0, 0.1 * x, 0.1 * w], atol=1e-12
    )
    assert parts.at["2020Q2", "judgment"] == pytest.approx(0.2)
    assert_allclose(parts.sum(axis=1)["2020Q1":], (new.mean - old.mean)["x"], atol=1e-12)


def test_a_refitted_season_is_told_from_a_revision(load_text, data):
    model, formulas = load_text(PLAIN), {"x": "sa(raw, 'additive')"}
    raw = data[["pi"]].set_axis(["z"], axis=1).assign(raw=data["i"] + np.tile([1, 0, -1, 0], 10))
    later = raw.assign(z=raw["z"] + 0.2)
    old = qpm.forecast(model, qpm.transform(raw[:-4], formulas), draws=0)
    new = qpm.forecast(model, qpm.transform(later, formulas), draws=0)
    changes = new.changes_since(old, unrefitted=qpm.transform(later[:-4], formulas))
    x, z = (changes.decompose(name).loc["2018Q4"] for name in "xz")
    assert abs(x["refitted"]) > 1e-3
    assert_allclose([x["revised_data"], z["revised_data"], z["refitted"]], [0, 0.2, 0], atol=1e-12)
    assert x["refitted"] == pytest.approx(new.changes_since(old).decompose("x").at["2018Q4", "revised_data"])


def test_under_heavy_tails_a_series_without_a_surprise_brings_no_noise(load_text, data):
    model = qpm.heavy_tails(
        load_text(PLAIN.replace("varobs x z;", "varobs x;").replace("+ e;", "+ z + e;")), df=4
    )
    frame = data[["pi"]].set_axis(["x"], axis=1)[-12:]
    old = qpm.forecast(model, frame[:-1], horizon=3, draws=0)
    frame.iloc[-1] = old.mean["x"].iloc[0]
    shock = {"shock": [{"shock": "e", "values": {"2020Q1": 0.5}}]}
    new = qpm.forecast(model, frame, judgment=shock, horizon=3, draws=0)
    row = new.changes_since(old).decompose("x", detail=True).loc["2020Q1"]
    assert ("new_data", "Outliers and volatilities, read anew") in list(row.index)
    assert ("new_data", "x") not in list(row.index)
    assert row["judgment", "e in 2020Q1"] == pytest.approx(0.5)
    assert row.sum() == pytest.approx((new.mean - old.mean).at["2020Q1", "x"])
