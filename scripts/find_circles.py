"""Fail if any files import each other in a circle, even inside functions or only for type checking."""

import sys
from graphlib import CycleError, TopologicalSorter

import grimp

PACKAGES = ("qpm", "estimation", "priors", "kalman")

if __name__ == "__main__":
    sys.path.insert(0, "")
    graph = grimp.build_graph(*PACKAGES, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        sys.exit("These files import each other in a circle:\n  " + "\n  ".join(reversed(error.args[1])))
    print(f"No circles among {len(imports)} modules.")
