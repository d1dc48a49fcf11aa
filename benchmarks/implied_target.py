"""Does the implied target find a fall that happened, and hold a target that never moved? Nothing is timed."""

import numpy as np
import pandas as pd

import qpm
from benchmarks.timing import Row
from scripts.simulate_target import economy

DATES = pd.period_range("1992Q1", "2019Q4", freq="Q")
FALL = "2011Q1"  # nine years before the end
MOST_SAMPLES = 50  # of each kind
HORIZONS = {"survey": (4, 4), "forward": (21, 40)}
ERRORS = {"survey": 0.3, "forward": 0.2}


def estimated(model: qpm.Model, seed: int, fall: float) -> qpm.ImpliedTarget:
    """The tool, with its default priors, on a sample of `israel` whose target falls by this much."""
    rng = np.random.RandomState(seed)
    gap = pd.Series(np.where(DATES >= FALL, -fall, 0.0), DATES)
    data, expected = economy(rng, gap, HORIZONS)
    expected += rng.standard_normal(expected.shape) * [ERRORS[name] for name in expected]
    return qpm.implied_target(
        model,
        data.join(expected),
        target="pi_bar",
        inflation="pi4",
        expectations=HORIZONS,
        draws=200,
        seed=seed,
        workers=1,
        ess=100,
        progress=False,
    )


def outcomes(model: qpm.Model, seed: int, fall: float) -> dict[str, float]:
    """What the 90% band says in one sample."""
    target = estimated(model, seed, fall)
    lower, upper = target.bands()
    is_below = upper.loc[FALL:] < 2
    return {
        "once": float(is_below.any()),
        "mostly": float(is_below.mean() >= 0.5),
        "level": target.path.loc[FALL:].mean(),
        "holds": ((lower <= 2) & (upper >= 2)).mean(),
    }


def measure(samples: int = MOST_SAMPLES) -> list[Row]:
    model = qpm.load_model("israel")
    fallen = pd.DataFrame([outcomes(model, seed, 1.0) for seed in range(samples)]).mean()
    still = pd.DataFrame([outcomes(model, MOST_SAMPLES + seed, 0.0) for seed in range(samples)]).mean()
    return [
        (
            "After a fall from 2 to 1, samples whose band lies below 2 on some date",
            100 * fallen["once"],
            "%",
            ">= 80",
        ),
        ("The same on at least half of the dates", 100 * fallen["mostly"], "%", ">= 80"),
        ("The estimated target after that fall, on average", fallen["level"], "% a year", ""),
        ("Without a move, dates on which the band holds the target", 100 * still["holds"], "%", ">= 85"),
        ("Without a move, samples whose band lies below 2 on some date", 100 * still["once"], "%", ""),
        ("The same on at least half of the dates", 100 * still["mostly"], "%", ""),
    ]
