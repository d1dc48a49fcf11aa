import os
import subprocess
import sys
from functools import partial

import pandas as pd
import pytest

from qpm.report.drawing import line, panels
from qpm.report.helper import Helper
from qpm.report.look.finishing import rendered
from qpm.report.style import house_style, settings_in_force


def drawing():
    with house_style():
        figure, (ax,) = panels()
        line(ax, pd.Series([1.0, 3.0, 2.0], pd.period_range("2020Q1", periods=3, freq="Q")))
        return partial(rendered, figure, settings_in_force(), None, (None, None), True)


def test_the_second_process_gives_the_same_image_and_leaves_what_it_cannot_do():
    with Helper() as helper:
        helper.start()
        unpicklable, image = helper.submit(lambda: b"here"), helper.submit(drawing())
        assert image.returned.wait(120)
        failing = helper.submit(partial(int, "x"))
        assert failing.returned.wait(120)
        with pytest.raises(ValueError, match="'x'"):
            helper.finish()
        assert (helper.done_there, unpicklable.content, image.content) == (1, b"here", drawing()())
        # A process that dies loses no job.
        dying = helper.submit(partial(os._exit, 1))
        assert dying.returned.wait(120)
        failing.call = dying.call = lambda: b"again"
        helper.finish()
        assert dying.content == b"again"


@pytest.mark.parametrize("executable", ["", "EXCEL.EXE", "python-that-is-gone"])
def test_without_a_second_python_all_is_done_here(executable, monkeypatch):
    monkeypatch.setattr(sys, "executable", executable)
    with Helper() as helper:
        helper.start()
        job = helper.submit(partial(bytes, 2))
        helper.finish()
    assert (job.content, helper.done_there) == (b"\0\0", 0)


def test_a_script_without_a_main_guard_runs_once(tmp_path):
    lines = [
        "import functools; from qpm.report.helper import Helper; print('once')",
        "with Helper() as helper:",
        "    helper.start(); helper.submit(functools.partial(bytes, 1)).returned.wait(120)",
        "print(helper.done_there)",
    ]
    (tmp_path / "script.py").write_text("\n".join(lines), encoding="utf-8")
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True)
    assert (done.stdout.split(), done.stderr) == (["once", "1"], "")
