"""The deck and the databanks."""

import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pptx import Presentation
from pptx.util import Inches

import qpm
from qpm.report.deck.slides import Deck, Row, TableSlide, TextSlide
from qpm.report.deck.template import read_template
from qpm.report.deck.writing import written_deck
from qpm.report.look.house import House
from qpm.report.words import Paragraph

ODD = "=1+1 <b>&"
TABLES = f"""
[forecast]
draws = 200
horizon = 8
variables = "y"
target.y = [-0.5, 0.75]
judgment = "judgment.toml"
[forecast.scenarios."{ODD}"]
params.rho = 0.9
[forecast.previous]
[report]
commentary = "# Risks\\n- {ODD}"
databank = true
[style]
colors = "#803000"
"""
JUDGMENT = f"[[fix]]\nvariable = 'y'\nvalues = {{ 2015Q2 = 1.5 }}\nnote = '{ODD}'"


def title(slide):
    return slide.shapes.title.text


def cells(slide):
    (table,) = (shape.table for shape in slide.shapes if shape.has_table)
    return [[cell.text.strip() for cell in row.cells] for row in table.rows]


def plotted(slide):
    """The first chart, and its series as (name, values)."""
    chart = next(shape.chart for shape in slide.shapes if shape.has_chart)
    return chart, [(it.name, np.array(it.values, float)) for plot in chart.plots for it in plot.series]


def test_the_deck_holds_the_forecasts_numbers_and_text_stays_text(study, folder):
    (folder / "judgment.toml").write_text(JUDGMENT, encoding="utf-8")
    results = qpm.run(study(TABLES), command="forecast", out=folder / "out", workers=1)
    slides = {title(slide): slide for slide in Presentation(folder / "out" / "deck.pptx").slides}
    outlook, mean = results.forecast, results.forecast.mean["y"]

    header, now, before = cells(slides["The forecast by quarter"])
    numbers = [[float(text.replace("−", "-")) for text in row[2:] if text] for row in (now, before)]
    assert (header[2], now[0], before[0]) == ("2015Q1", "Output", "Previous round")
    assert numbers[0] == [round(value, 1) for value in mean]
    assert numbers[1] == [round(value, 1) for value in results.changes.before["y"].loc["2015Q1":]]

    chart, series = plotted(slides["The forecast"])
    assert list(chart.plots[0].categories)[-8:] == [str(date) for date in mean.index]
    assert dict(series)["Forecast"][-8:] == pytest.approx(mean.to_numpy())
    edges = np.cumsum([values[-8:] for _, values in series[:6]], axis=0)
    for coverage, place in {0.9: 0, 0.7: 1, 0.5: 2}.items():
        lower, upper = outlook.bands(coverage)
        assert edges[[place, 5 - place]] == pytest.approx(np.array([lower["y"], upper["y"]]))
    assert sorted(values[-1] for name, values in series if "arget" in name) == [-0.5, 0.75]
    assert b'val="803000"' in chart.part.blob

    _, series = plotted(slides["Forecast by shock: Output"])
    assert sum(values[-8:] for name, values in series if name != "Total") == pytest.approx(mean.to_numpy())

    chart, series = plotted(slides["Scenarios beside the baseline"])
    assert dict(series)[ODD][-8:] == pytest.approx(results.scenarios[ODD].mean["y"].to_numpy())
    sheet = openpyxl.load_workbook(io.BytesIO(chart.part.chart_workbook.xlsx_part.blob)).active
    assert [cell.data_type for cell in sheet[1] if cell.value == ODD] == ["s"]
    assert cells(slides["Assumptions"])[1] == ["Output", "2015Q2", "1.5", "Fixed", ODD]
    assert slides["Risks"].placeholders[1].text == ODD

    bank = qpm.read_data(folder / "out" / "databank.csv")
    assert bank["y"].tolist() == pytest.approx([*qpm.read_data(folder / "ar.csv")["y"], *mean])
    assert (bank["y"] - 0.5 * bank["y"].shift()).iloc[1:].tolist() == pytest.approx(
        bank["e"].iloc[1:].tolist()
    )
    assert len(list((folder / "out").glob("databank-*.csv"))) == 1


def test_an_iris_model_gets_a_databank_in_its_own_names(tmp_path):
    text = """!transition_variables 'Prices' P !log_variables P !transition_shocks e
        !transition_equations log(P) = 0.5*log(P{-1}) + e;
        !measurement_variables obs !measurement_equations obs = log(P);"""
    (tmp_path / "m.model").write_text(text, encoding="utf-8")
    data = pd.DataFrame({"obs": [0.1, 0.4]}, pd.period_range("2020Q1", periods=2, freq="Q"))
    qpm.run(tmp_path / "m.model", command="smooth", data=data, params={"std_e": 1}, out=tmp_path / "out")
    bank = qpm.read_data(tmp_path / "out" / "databank.csv")
    assert (bank["P"].tolist(), "log_P" in bank) == (pytest.approx(np.exp([0.1, 0.4])), False)


@pytest.mark.parametrize("kind", ["presentation", "template"])
def test_a_template_gives_its_size_and_layouts_and_not_its_slides(tmp_path, kind):
    bank = Presentation()
    bank.slide_layouts[1].placeholders[1].left = Inches(2)
    bank.slide_layouts[1].placeholders[1].width, bank.slide_layouts[1].placeholders[1].height = (
        Inches(7),
        Inches(4),
    )
    bank.slides.add_slide(bank.slide_layouts[0]).shapes.title.text = "Last quarter's secret"
    bank.save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as given, zipfile.ZipFile(tmp_path / "bank.potx", "w") as written:
        for name in given.namelist():
            written.writestr(name, given.read(name).replace(b"presentation.main", f"{kind}.main".encode()))
    slides = [TableSlide("Table", ["a"], [Row(["b"])])]
    content = written_deck(Deck("New", [], slides, House(), read_template(tmp_path / "bank.potx")))
    deck = Presentation(io.BytesIO(content))
    assert ([title(slide) for slide in deck.slides], deck.slide_width) == (["New", "Table"], Inches(10))
    assert [shape.left for shape in deck.slides[1].shapes if shape.has_table] == [Inches(2)]
    with zipfile.ZipFile(io.BytesIO(content)) as parts:
        assert not any(b"secret" in parts.read(name) for name in parts.namelist())


def test_a_template_that_does_not_open_costs_no_estimation(study, command):
    status, output, errors = command("run", study("[estimation]\n[forecast]\n[style]\ntemplate = 'ar.csv'"))
    assert (status, "Estimating" in output, "ar.csv cannot be read" in errors) == (2, False, True)


def test_long_texts_and_tables_run_on_and_lose_nothing():
    words = [f"word{number}" for number in range(900)]
    rows = [Row([str(number)], minor=number % 3 > 0) for number in range(60)]
    slides = [TextSlide("Text", [Paragraph("text", " ".join(words))]), TableSlide("Table", ["n"], rows)]
    deck = Presentation(io.BytesIO(written_deck(Deck("\x00", [], slides, House()))))
    texts = [slide.placeholders[1].text for slide in deck.slides if title(slide).startswith("Text")]
    tables = [cells(slide)[1:] for slide in deck.slides if title(slide).startswith("Table")]
    assert (len(texts) > 1, " ".join(texts).split()) == (True, words)
    assert [int(row[0]) for table in tables for row in table] == list(range(60))
    assert (len(tables) > 1, {int(table[0][0]) % 3 for table in tables}) == (True, {0})
    assert all(shape.top + shape.height <= deck.slide_height for it in deck.slides for shape in it.shapes)
