import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from estimation.sampling import checkpoint
from estimation.sampling.driver import sample
from estimation.sampling.run import SAMPLERS, Settings, State, step
from tests.estimation import targets

IDENTITY = {"seed": "1"}
RUN_UNTIL_KILLED = """
import sys
from pathlib import Path
from estimation.sampling import checkpoint, driver
from estimation.sampling.run import Settings
from tests.estimation import targets

path, target = Path(sys.argv[1]), targets.banana().target()
run = checkpoint.load(path, {}, target) if path.exists() else None

def save(run):
    for _ in range(3):  # most kills then fall in the middle of a write
        if run.steps:
            checkpoint.save(path, run, {})
            print(flush=True)

driver.sample(target, Settings(seed=1, ess=15_000), state=run, show=save)
"""


def assert_same(one, other):
    np.testing.assert_array_equal(one.values, other.values)
    assert (one.log_evidence, one.evaluations) == (other.log_evidence, other.evaluations)


@pytest.fixture
def stored(tmp_path):
    path = tmp_path / "run.npz"
    checkpoint.save(path, step(State(), Settings(), targets.bounded().target()), IDENTITY)
    return path


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_a_run_reloaded_at_every_step_gives_the_same_draws(sampler, tmp_path):
    settings, path, run = Settings(sampler, seed=1, ess=100, r_hat=1.15), tmp_path / "run.npz", State()
    while not run.is_over(settings):
        checkpoint.save(path, step(run, settings, targets.banana().target()), IDENTITY)
        run = checkpoint.load(path, IDENTITY, targets.banana().target())
    assert_same(
        sample(targets.banana().target(), settings, state=run), sample(targets.banana().target(), settings)
    )


def test_a_process_killed_again_and_again_ends_with_the_same_draws(tmp_path):
    path, settings = tmp_path / "run.npz", Settings(seed=1, ess=15_000)
    command = [sys.executable, "-c", RUN_UNTIL_KILLED, str(path)]
    for delay in np.random.default_rng(0).uniform(0, 0.01, 4):
        with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=Path(__file__).parents[2]) as process:
            assert all(process.stdout.readline() for _ in range(7))
            time.sleep(delay)
            process.kill()
    run = checkpoint.load(path, {}, targets.banana().target())
    assert run.steps >= 4 and not run.converged
    assert_same(
        sample(targets.banana().target(), settings, state=run), sample(targets.banana().target(), settings)
    )


def test_an_interruption_saves_what_is_done():
    target, saved = targets.bounded().target(), []
    density = target.density

    def interrupted(theta):
        if target.evaluations > 7000:
            raise KeyboardInterrupt
        return density(theta)

    target.density = interrupted
    with pytest.raises(KeyboardInterrupt):
        sample(target, Settings(), save=saved.append)
    assert saved[-1].evaluations > 3000
    resumed = sample(targets.bounded().target(), Settings(), state=saved[-1])
    assert_same(resumed, sample(targets.bounded().target(), Settings()))


def test_a_finished_run_goes_on_when_more_is_asked():
    saved = []
    short = sample(targets.bounded().target(), Settings(), save=saved.append)
    longer = sample(targets.bounded().target(), Settings(ess=8000), state=saved[-1])
    assert longer.converged and longer.values.shape[1] > short.values.shape[1]


def test_another_run_is_refused(stored):
    with pytest.raises(checkpoint.CheckpointError, match="another seed"):
        checkpoint.load(stored, {"seed": "2"}, targets.bounded().target())
    for other in (targets.heavy_tailed(), targets.banana()):
        with pytest.raises(checkpoint.CheckpointError, match="another model"):
            checkpoint.load(stored, IDENTITY, other.target())


def test_a_newer_format_is_refused(stored):
    np.savez(stored, header=np.frombuffer(json.dumps({"format": 3}).encode(), np.uint8))
    with pytest.raises(checkpoint.CheckpointError, match="format 3, from a newer version"):
        checkpoint.load(stored, IDENTITY, targets.bounded().target())


def test_a_damaged_or_pickled_file_is_refused(stored):
    content = stored.read_bytes()
    middle = len(content) // 3
    np.savez(stored, header=np.array([{"format": 1}], dtype=object))
    flipped = content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]
    for damaged in (stored.read_bytes(), b"", b"text", content[:middle], flipped):
        stored.write_bytes(damaged)
        with pytest.raises(checkpoint.CheckpointError, match="damaged"):
            checkpoint.load(stored, IDENTITY, targets.bounded().target())
