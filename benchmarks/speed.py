"""From parameters to log posterior, and from the prior to convergence, as ratios to the baseline."""

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import qpm
from benchmarks.baseline import Baseline
from benchmarks.dynare_cases import are_at_hand, case_files
from benchmarks.rivals import rival_seconds
from benchmarks.timing import SHARED, Row, in_turns, israel_data, seconds
from qpm.inference.likelihood.observations import observed
from qpm.inference.posterior.result import Posterior

BATCH, SMALL_BATCH = 512, 32
ISRAEL = {"batch": ">= 30", "ragged batch": ">= 15", "one draw": ">= 5", "convergence": "<= 2500"}


def ragged(data: pd.DataFrame) -> pd.DataFrame:
    """Every third series starts late, a fiftieth of the values are holes, and half the series end early."""
    missing = np.random.default_rng(0).random(data.shape) < 0.02
    missing[: len(data) // 5, ::3] = missing[-2:, 1::2] = True
    return data.mask(missing)


def measure_model(
    model, data: pd.DataFrame, targets: dict[str, str] | None = None, seeds: int = 3
) -> list[Row]:
    """Evaluations are timed on draws from the posterior, and the baseline at its mean."""
    targets, data = targets or {}, observed(model, data)
    posterior, one, two = _convergence(model, data, seeds)
    draws, fitted = posterior.sample(BATCH, seed=0), model.with_params(posterior.summary()["mean"])
    longer = pd.concat([data] * 10, ignore_index=True).set_axis(pd.RangeIndex(1, 10 * len(data) + 1))
    longer.attrs = data.attrs
    whole, holed, long = (qpm.log_posterior(model, one, workers=1) for one in (data, ragged(data), longer))
    both = qpm.log_posterior(model, data, workers=2)
    if not np.array_equal(both(draws), whole(draws)):
        raise RuntimeError("Two workers and one give different values.")
    baseline, tuned = Baseline(fitted, data), Baseline(fitted, data, tuned=True)
    if baseline.stationary and model.options.lik_init == 1 and not model.dated_stderrs:
        np.testing.assert_allclose([baseline(), tuned()], qpm.log_likelihood(fitted, data), rtol=1e-6)
    with threadpool_limits(1):
        times = in_turns(
            {
                "baseline": baseline,
                "tuned": tuned,
                "batch": lambda: whole(draws),
                "ragged batch": lambda: holed(draws),
                "small batch": lambda: whole(draws[:SMALL_BATCH]),
                "gradient": lambda: whole.value_and_gradient(draws),
                "ragged gradient": lambda: holed.value_and_gradient(draws),
                "one draw": lambda: whole(draws[0]),
                "two cores": lambda: both(draws),
                "long": lambda: long(draws[: BATCH // 8]),
            }
        )
    rows = [
        ("Baseline", 1e3 * times["baseline"], "ms", ""),
        ("Tuned baseline", 1e3 * times["tuned"], "ms", ""),
    ]
    for work, count in (
        ("batch", BATCH),
        ("ragged batch", BATCH),
        ("small batch", SMALL_BATCH),
        ("one draw", 1),
    ):
        each = times[work] / count
        rows += [
            (f"{work.capitalize()}: time a draw", 1e6 * each, "microseconds", ""),
            (
                f"{work.capitalize()}: against the baseline",
                times["baseline"] / each,
                "x",
                targets.get(work, ""),
            ),
            (f"{work.capitalize()}: against the tuned baseline", times["tuned"] / each, "x", ""),
        ]
    rows.append(("Gradient", times["gradient"] / times["batch"], "evaluations", "<= 5"))
    rows.append(("Ragged gradient", times["ragged gradient"] / times["ragged batch"], "evaluations", "<= 5"))
    rows.append(("Batch: two cores against one", times["batch"] / times["two cores"], "x", ">= 1.7"))
    rows.append(("Batch: ten times the sample", 8 * times["long"] / times["batch"], "x the time", "<= 10"))
    rows += [
        ("Prior to convergence, two cores", two, "s", ""),
        (
            "Prior to convergence, two cores",
            two / times["baseline"],
            "baselines",
            targets.get("convergence", ""),
        ),
        ("Prior to convergence, two cores against one", one / two, "x", ""),
    ]
    rows += [(f"{rival}: time a draw", 1e3 * time, "ms", "") for rival, time in rival_seconds(fitted, data)]
    return [(f"{model.name}. {what}", *rest) for what, *rest in rows]


def _convergence(model, data: pd.DataFrame, seeds: int) -> tuple[Posterior, float, float]:
    """A posterior, and the median seconds on one core and on two: infinite if the runs do not converge."""
    found = [qpm.estimate(model, data, max_evaluations=1000, progress=False)]  # loads the compiled code

    def run(seed: int, workers: int) -> float:
        options = {"seed": seed, "workers": workers, "progress": False}
        time = seconds(lambda: found.append(qpm.estimate(model, data, **options)))
        return time if found[-1].converged else np.inf

    one, two = np.median([[run(seed, 1), run(seed, 2)] for seed in range(1, seeds + 1)], axis=0)
    return found[-1], one, two


def measure() -> list[Row]:
    rows = measure_model(qpm.load_model("israel"), israel_data(), ISRAEL, seeds=5)
    if are_at_hand():
        model = qpm.load_model(case_files()["Smets_Wouters_2007"])
        data = qpm.read_data(SHARED / "dynare-cases" / "data" / "Smets_Wouters_2007.csv")
        rows += measure_model(model, data, {"batch": ">= 10"}, seeds=1)
    return rows
