"""Measure speed, memory and agreement with Dynare: python -m benchmarks [TOPIC ...] [--model FILE --data FILE]"""

import argparse
import importlib
import operator
import platform
import sys
import warnings

import qpm
from benchmarks.speed import measure_model
from benchmarks.timing import Row
from qpm.inference.model_data import model_data

TOPICS = ["startup", "speed", "fan", "dynare_cases", "dynare_filters", "evaluation", "samplers"]
SIGNS = {"<": operator.lt, "<=": operator.le, ">=": operator.ge}


def show(rows: list[Row]) -> int:
    """Print the rows; return how many miss their target, which is a sign and a number."""
    missed = 0
    for what, figure, unit, target in rows:
        verdict = ""
        if target:
            sign, limit = target.split()
            met = SIGNS[sign](figure, float(limit))
            verdict, missed = f"{target:9}{'met' if met else 'MISSED'}", missed + (not met)
        number = f"{figure:,.0f}" if figure >= 100 else f"{figure:.3g}"
        print(f"{what:78} {number:>8} {unit:21} {verdict}".rstrip(), flush=True)
    return missed


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__.partition(":")[0])
    parser.add_argument(
        "topics", nargs="*", metavar="TOPIC", help=f"any of {', '.join(TOPICS)}; by default all"
    )
    parser.add_argument("--model", help="a .mod file with priors, whose speed alone is measured")
    parser.add_argument("--data", help="its data, if not the file's own datafile")
    arguments = parser.parse_args()
    if unknown := set(arguments.topics) - set(TOPICS):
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
