import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from estimation import checkpoint
from estimation.run import Plan, Run, step
from estimation.samplers import SAMPLERS
from estimation.sampling import sample
from tests.estimation import targets

IDENTITY = {"seed": "1"}
RUN_UNTIL_KILLED = """
import sys
from pathlib import Path
from estimation import checkpoint, sampling
from estimation.run import Plan
from tests.estimation import targets

path, target = Path(sys.argv[1]), targets.banana().target()
run = checkpoint.load(path, {}, target) if path.exists() else None

def save(run):
    for _ in range(3):  # most kills then fall in the middle of a write
        if run.stage is not None:
            checkpoint.save(path, run, {})
            print(flush=True)

sampling.sample(target, Plan(seed=1, ess=15_000), run=run, show=save)
"""


def assert_same(one, other):
    np.testing.assert_array_equal(one.draws, other.draws)
    assert (one.log_evidence, one.evaluations) == (other.log_evidence, other.evaluations)


@pytest.fixture
def stored(tmp_path):
    path = tmp_path / "run.npz"
    checkpoint.save(path, step(Run(), Plan(), targets.bounded().target()), IDENTITY)
    return path


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_a_run_reloaded_at_every_step_gives_the_same_draws(sampler, tmp_path):
    plan, path, run = Plan(sampler, seed=1, ess=100, r_hat=1.15), tmp_path / "run.npz", Run()
    while not run.is_over(plan):
        checkpoint.save(path, step(run, plan, targets.banana().target()), IDENTITY)
        run = checkpoint.load(path, IDENTITY, targets.banana().target())
    assert_same(sample(targets.banana().target(), plan, run=run), sample(targets.banana().target(), plan))


def test_a_process_killed_again_and_again_ends_with_the_same_draws(tmp_path):
    path, plan = tmp_path / "run.npz", Plan(seed=1, ess=15_000)
    command = [sys.executable, "-c", RUN_UNTIL_KILLED, str(path)]
    for delay in np.random.default_rng(0).uniform(0, 0.01, 4):
        with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=Path(__file__).parents[2]) as process:
            assert all(process.stdout.readline() for _ in range(7))
            time.sleep(delay)
            process.kill()
    run = checkpoint.load(path, {}, targets.banana().target())
    assert run.steps >= 4 and not run.converged
    assert_same(sample(targets.banana().target(), plan, run=run), sample(targets.banana().target(), plan))


def test_an_interruption_saves_what_is_done():
    target, saved = targets.bounded().target(), []
    density = target.density

    def interrupted(theta):
        if target.evaluations > 7000:
            raise KeyboardInterrupt
        return density(theta)

    target.density = interrupted
    with pytest.raises(KeyboardInterrupt):
        sample(target, Plan(), save=saved.append)
    assert saved[-1].evaluations > 3000
    resumed = sample(targets.bounded().target(), Plan(), run=saved[-1])
    assert_same(resumed, sample(targets.bounded().target(), Plan()))


def test_a_finished_run_goes_on_when_more_is_asked():
    saved = []
    short = sample(targets.bounded().target(), Plan(), save=saved.append)
    longer = sample(targets.bounded().target(), Plan(ess=8000), run=saved[-1])
    assert longer.converged and longer.draws.shape[1] > short.draws.shape[1]


def test_another_run_is_refused(stored):
    with pytest.raises(checkpoint.CheckpointError, match="another seed"):
        checkpoint.load(stored, {"seed": "2"}, targets.bounded().target())
    for other in (targets.heavy_tailed(), targets.banana()):
        with pytest.raises(checkpoint.CheckpointError, match="another model"):
            checkpoint.load(stored, IDENTITY, other.target())


def test_a_newer_format_is_refused(stored):
    np.savez(stored, header=np.frombuffer(json.dumps({"format": 2}).encode(), np.uint8))
    with pytest.raises(checkpoint.CheckpointError, match="format 2, from a newer version"):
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
