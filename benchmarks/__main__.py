"""Measure speed, memory and agreement with Dynare: python -m benchmarks [TOPIC ...] [--model FILE --data FILE]"""

import argparse
import importlib
import platform
import sys
import warnings

import qpm
from benchmarks.rows import show
from benchmarks.speed import measure_model
from qpm.inference.likelihood.model_data import model_data

TOPICS = [
    *("startup", "speed", "large", "posteriors", "dynare_metropolis", "samplers", "multimodal"),
    *(
        "fan",
        "evaluation",
        "implied_target",
        "nonlinear_paths",
        "dynare_cases",
        "dynare_filters",
        "iris_projects",
    ),
]
LONG_TOPICS = ["tails"]  # these take a quarter of an hour each, and run only when named


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__.partition(":")[0])
    parser.add_argument(
        "topics",
        nargs="*",
        metavar="TOPIC",
        help=f"any of {', '.join(TOPICS)}, by default all; or {LONG_TOPICS[0]}",
    )
    parser.add_argument("--model", help="a .mod file with priors, whose speed alone is measured")
    parser.add_argument("--data", help="its data, if not the file's own datafile")
    arguments = parser.parse_args()
    if unknown := set(arguments.topics) - {*TOPICS, *LONG_TOPICS}:
        parser.error(f"no topic {', '.join(unknown)}")
    if arguments.data and not arguments.model:
        parser.error("--data needs --model")
    warnings.simplefilter("ignore", qpm.QpmWarning)
    print(f"qpm {qpm.__version__}, Python {platform.python_version()}, {platform.platform()}")
    if arguments.model:
        model = qpm.load_model(arguments.model)
        return show(
            measure_model(model, qpm.read_data(arguments.data) if arguments.data else model_data(model))
        )
    return sum(
        show(importlib.import_module(f"benchmarks.{topic}").measure()) for topic in arguments.topics or TOPICS
    )


if __name__ == "__main__":
    try:
        sys.exit(min(main(), 1))
    except qpm.QpmError as failure:
        sys.exit(str(failure))
