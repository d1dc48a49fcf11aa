import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qpm import InputError, QpmError
from qpm.files import BUNDLED
from qpm.settings.table import files_in
from qpm.study.file.copying import copy_study
from qpm.study.file.reading import bundled_studies, read_study
from qpm.study.section import sections_of

FIXTURE = Path(__file__).parents[1] / "fixtures" / "format-1" / "study.toml"


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ("[estimaton]", "study.toml:4: unknown key 'estimaton'. Did you mean 'estimation'?"),
        (
            "[estimation]\n\nsampeler = 'smc'",
            "study.toml:6: in estimation, unknown key 'sampeler'. Did you mean 'sampler'?",
        ),
        ("[estimation]\nqqq = 1", "The keys here: start, end, priors"),
        ("[estimation]\nsampler = 'nuts'", "study.toml:5: estimation.sampler should be 'adaptive', 'hmc'"),
        ("[estimation]\nend = 2019Q4", "study.toml:5: not valid TOML"),
        ("[estimation]\nend = 2019Q4", "dates go between quotes"),
        ("[responses]\nhorizon = 'long'", "responses.horizon should be a whole number, not 'long'"),
        ("[responses]\nhorizon = true", "in responses.horizon, a number is needed, not true"),
        ("[responses]\nhorizon = 0", "responses.horizon should be greater than or equal to 1"),
        ("[responses]\nshocks = ['e', 3]", "responses.shocks[2] should be text"),
        ("[implied_target]\ntarget = 'x'", "study.toml:4: [implied_target] needs the key 'inflation'"),
        ('title = "C:\\Users\\x"', "Windows path"),
        ("responses = 3", "responses should be a table"),
        ("seed = -1", "study.toml:4: seed should be greater"),
        ("title = " + "[" * 5000, "study.toml"),
    ],
)
def test_a_fault_is_named_with_its_line(study, tables, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read_study(study(tables))


def test_a_newer_format_is_refused_before_its_keys_are_judged(tmp_path):
    (tmp_path / "s.toml").write_text("format = 2\n[hologram]", encoding="utf-8")
    with pytest.raises(InputError, match="format 2, which is for a newer qpm"):
        read_study(tmp_path / "s.toml")


def test_paths_are_relative_to_the_study_and_bare_names_are_bundled(tmp_path):
    (tmp_path / "s.toml").write_text("model = 'israel'\n[data]\nfile = 'in\\x.csv'", encoding="utf-8")
    study = read_study(tmp_path / "s.toml")
    assert study.model.path == BUNDLED / "israel.mod"
    assert study.data.path == tmp_path / "in" / "x.csv"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_files_as_windows_saves_them(tmp_path, encoding, end):
    (tmp_path / "s.toml").write_bytes(f"title = 'תחזית'{end}[responses]{end}shocks = 'e'".encode(encoding))
    study = read_study(tmp_path / "s.toml")
    assert (study.title, study.sections["responses"].shocks) == ("תחזית", ["e"])


def test_a_legacy_code_page_is_not_guessed(tmp_path):
    (tmp_path / "s.toml").write_bytes("seed = 1\ntitle = 'תחזית'".encode("cp1255"))
    with pytest.raises(InputError, match=r"s.toml:2: .* Save the file as UTF-8"):
        read_study(tmp_path / "s.toml")


def test_the_study_of_format_1_still_reads():
    study = read_study(FIXTURE)
    assert (study.seed, study.model.defines, study.model.params) == (
        7,
        {"consistent_units": 0},
        {"r_bar": 2.5},
    )
    assert (study.estimation.end, study.estimation.ess) == ("2019Q4", 400)
    assert list(sections_of(study)) == [
        "estimation",
        "responses",
        "moments",
        "history",
        "implied_target",
        "forecast",
    ]
    assert study.model.load().params["r_bar"] == 2.5
    assert str(study.data.load().index[0]) == "1995Q1"


@pytest.mark.parametrize("name", bundled_studies())
def test_a_copy_of_a_bundled_study_has_all_its_files(tmp_path, name):
    copy_study(name, tmp_path)
    for path in files_in(read_study(tmp_path).tables()):
        assert path.is_relative_to(tmp_path)
        assert path.is_file(), f"{path.name} is not a file that can be edited"


def test_copying_overwrites_nothing(tmp_path):
    (tmp_path / "israel.mod").write_text("mine", encoding="utf-8")
    with pytest.raises(InputError, match="would overwrite"):
        copy_study("israel", tmp_path)
    assert [path.read_text(encoding="utf-8") for path in tmp_path.iterdir()] == ["mine"]


VALUES = [
    "1",
    "-1",
    "1e999",
    "nan",
    "true",
    "''",
    "'x'",
    "[]",
    "[[1]]",
    "{}",
    "{a = 1}",
    "2020-01-01",
    "10:00:00",
]


@settings(max_examples=60)
@given(st.data())
def test_a_mangled_study_gives_a_study_or_an_error(tmp_path_factory, data):
    lines = FIXTURE.read_text(encoding="utf-8").splitlines()
    for place in data.draw(st.lists(st.integers(0, len(lines) - 1), min_size=1, max_size=3)):
        changed = [f"{lines[place].partition('=')[0].strip('[] ')} = {value}" for value in VALUES]
        lines[place] = data.draw(st.sampled_from([*changed, *lines]) | st.text(max_size=8))
    path = tmp_path_factory.getbasetemp() / "mangled.toml"
    path.write_text("\n".join(lines), encoding="utf-8")
    try:
        assert read_study(path).title
    except QpmError as error:
        assert "mangled.toml" in str(error)
