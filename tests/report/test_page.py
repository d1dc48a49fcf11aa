import re

import pytest

import qpm
from qpm.report.blocks import Finding
from qpm.report.document import Document
from qpm.report.page import page
from qpm.report.words import marked, paragraphs

RECORD = {"command": "run", "seed": 1, "versions": {"qpm": "1"}, "inputs": {}}


def text_of(document):
    return page(document, {}, {}, names={}, notices=[], record=RECORD, simulated=False)


@pytest.mark.parametrize(
    ("sentence", "written"),
    [
        ("פער התוצר -5.8%", '<bdi dir="rtl">פער התוצר</bdi> −5.8%'),
        ("ריבית 4.5; תוצר -1", '<bdi dir="rtl">ריבית</bdi> 4.5; <bdi dir="rtl">תוצר</bdi> −1'),
        ("ריבית ל-10 שנים <b> 2", '<bdi dir="rtl">ריבית ל-10 שנים</bdi> &lt;b&gt; 2'),
    ],
)
def test_a_number_after_a_hebrew_name_is_outside_its_run(sentence, written):
    document = Document("")
    document.add("", [Finding(sentence)])
    assert written in text_of(document)


def test_a_hebrew_paragraph_keeps_a_minus_on_the_left():
    assert 'הפער הוא <bdi dir="ltr">-5.8%</bdi> השנה' in text_of(
        Document("", commentary="הפער הוא -5.8% השנה")
    )
    assert marked("פער -5.8") == "פער\u200e -5.8"
    assert marked("פער -5.8", right_to_left=True) == "פער \u200e-5.8\u200f"
    assert marked("פער") == "פער"


def test_commentary_has_headings_items_and_paragraphs():
    found = paragraphs("# Risks\nOne\ntwo.\n\n-0.5 is a number.\n- An item\n  goes on\n* Another")
    kinds, texts = zip(*((part.kind, part.text) for part in found), strict=True)
    assert kinds == ("heading", "text", "text", "item", "item")
    assert texts == ("Risks", "One two.", "-0.5 is a number.", "An item goes on", "Another")


def test_the_report_opens_with_the_forecast_in_the_houses_style(tmp_path):
    tables = (
        "model = 'us'\ndata = 'us'\n[history]\ndraws = 0\n[forecast]\ndraws = 0\n[style]\ncolors = '#803000'\n"
        "[report]\ncommentary = '<i>Mine'\ndeck = false\ntitles = { forecast = 'Outlook', absent = '' }"
    )
    (tmp_path / "study.toml").write_text(tables, encoding="utf-8")
    with pytest.warns(qpm.QpmWarning, match="titles names absent"):
        results = qpm.run(tmp_path, out=tmp_path / "out", workers=1)
    text = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert results.findings[0].startswith("Forecast for")
    assert re.search('<p class="finding">(.{12})', text)[1] == "Forecast for"
    assert re.findall('<img alt="(.*?)"', text).index("Outlook") == 0
    assert text.count("<img") == len(list((tmp_path / "out" / "figures").iterdir()))
    assert ("--accent: #803000" in text, "&lt;i&gt;Mine" in text) == (True, True)
