"""Compiled code is kept on disk, wherever that is possible, and is never stale."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import kalman

CALLER = """
from kalman.callee import value
from kalman.jit import kernel

@kernel
def caller():
    return value()
"""
CALLEE = "from kalman.jit import kernel\n\n@kernel\ndef value():\n    return {}\n"
CALL = "from kalman.caller import caller; print(caller(), sum(caller.stats.cache_hits.values()))"


@pytest.fixture
def install(tmp_path):
    package = tmp_path / "kalman"
    shutil.copytree(Path(kalman.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "caller.py").write_text(CALLER, encoding="utf-8")
    (package / "callee.py").write_text(CALLEE.format(1), encoding="utf-8")
    return package


def call(install):
    """The kernel's value and whether it came from a cache, in a new process."""
    home = str(install.parent / "home")
    settings = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    settings |= {"HOME": home, "XDG_CACHE_HOME": home, "LOCALAPPDATA": home}
    done = subprocess.run(
        [sys.executable, "-B", "-c", CALL], cwd=install.parent, env=settings, capture_output=True
    )
    assert done.returncode == 0, done.stderr
    return [int(word) for word in done.stdout.split()]


def test_a_change_in_a_called_kernel_reaches_its_callers(install):
    assert [call(install), call(install)] == [[1, 0], [1, 1]]
    (install / "callee.py").write_text(CALLEE.format(2), encoding="utf-8")
    assert call(install) == [2, 0]


def test_a_read_only_install_caches_in_the_home_folder(install):
    (install / "__pycache__").touch()  # a file in the folder's place stops even root from writing there
    assert [call(install), call(install)] == [[1, 0], [1, 1]]


def test_kernels_run_where_nothing_can_be_written(install):
    (install / "__pycache__").touch()
    (install.parent / "home").touch()
    assert call(install) == [1, 0]


def test_a_change_in_another_package_reaches_its_callers(install):
    other = install.parent / "priors"
    other.mkdir()
    (other / "__init__.py").touch()
    (other / "callee.py").write_text(CALLEE.format(1), encoding="utf-8")
    (install / "caller.py").write_text(CALLER.replace("kalman.callee", "priors.callee"), encoding="utf-8")
    assert call(install) == [1, 0]
    (other / "callee.py").write_text(CALLEE.format(2), encoding="utf-8")
    assert call(install) == [2, 0]


def test_a_damaged_cache_is_rebuilt(install):
    def zeros_in_the_middle(content):
        middle = len(content) // 2
        return content[:middle] + bytes(64) + content[middle + 64 :]

    call(install)
    for pattern, damage in [("*.nbi", lambda content: b""), ("*.nbc", zeros_in_the_middle)]:
        for file in (install / "__pycache__").glob(pattern):
            file.write_bytes(damage(file.read_bytes()))
        assert call(install) == [1, 0]
    assert call(install) == [1, 1]
