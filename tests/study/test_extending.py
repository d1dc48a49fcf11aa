import pytest

import qpm
from qpm.files import BUNDLED
from qpm.study.calls import load_study
from qpm.study.file.reading import read_study

BASE = """title = "Base"
model = "ar.mod"
[data]
file = "ar.csv"
series.y = "2*y"
[history]
split = ["2005Q1", "2010Q1"]
[forecast]
horizon = 5
draws = 7
judgment = "judgment.toml"
[moments]
"""


def write(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path


def test_keys_are_laid_over_the_base_and_paths_start_from_their_own_file(folder):
    write(folder / "study.toml", BASE)
    write(
        folder / "a/middle.toml",
        "extends = '..'\nmoments = false\n[model]\nparams.rho = 0.25\n[forecast]\ndraws = 0",
    )
    write(folder / "b/new.csv", "date,y\n2020Q1,1\n2020Q2,3\n")
    own = "extends = '..\\a\\middle.toml'\ndata = 'new.csv'\nhistory.split = '2020Q2'\nforecast.judgment = false"
    study = load_study(write(folder / "b/study.toml", own))
    assert (study.title, study.model.params["rho"], study.data["y"].tolist()) == ("Base", 0.25, [2, 6])
    assert [study.settings["forecast"][key] for key in ("horizon", "draws", "judgment")] == [5, 0, None]
    assert (study.settings["history"]["split"], "moments" in study.settings) == (["2020Q2"], False)


def test_a_bundled_study_can_be_extended(tmp_path):
    study = read_study(write(tmp_path / "mine.toml", "extends = 'israel'\n[forecast]\nhorizon = 3"))
    assert (study.model.path, study.sections["forecast"].floor) == (BUNDLED / "israel.mod", {"i": 0.1})


def test_a_table_that_names_a_study_finds_it_from_the_base(tmp_path):
    study = read_study(write(tmp_path / "mine.toml", "extends = 'chain'\nnowcast.months = 1"))
    nowcast = study.sections["nowcast"]
    assert (nowcast.months, nowcast.data.path.is_relative_to(BUNDLED)) == (1, True)


@pytest.mark.parametrize(
    ("base", "own", "message"),
    [
        (
            "[forecast]\n\nhorizn = 3",
            "extends = 'base.toml'\n[forecast]\ndraws = 1",
            r"base.toml:3: .*'horizon'",
        ),
        ("[forecast]\ndraws = 3", "extends = 'base.toml'\n[forecast]\ndraws = -1", r"own.toml:3: "),
        ("extends = 'own.toml'", "extends = 'base.toml'", "own.toml extends base.toml extends own.toml"),
        ("", "\nextends = 'bse.toml'", r"own.toml:2: .*Did you mean 'base.toml'"),
        ("", "extends = ['base.toml']", "should name one study"),
        ("format = 9", "extends = 'base.toml'\nformat = 1", "newer qpm"),
    ],
)
def test_errors_name_the_file_at_fault(tmp_path, base, own, message):
    write(tmp_path / "base.toml", base)
    with pytest.raises(qpm.InputError, match=message):
        read_study(write(tmp_path / "own.toml", own))
