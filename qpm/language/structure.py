"""Which equations are too many and which variables lack one, by matching equations to variables.

The two parts are those of the Dulmage-Mendelsohn decomposition: whatever an alternating path reaches
from an unmatched equation, or from an unmatched variable.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from qpm.errors import ModelError
from qpm.language.completeness import listed, mentioned
from qpm.language.model import Model


def require_square(model: Model) -> None:
    """Raise unless there is one equation for each variable, and say where the counts part."""
    if message := imbalance(model):
        raise ModelError(message)


def imbalance(model: Model) -> str:
    """What is wrong with the equations against the variables; empty if each variable can have its own."""
    incidence = _incidence(model)
    variable_of = maximum_bipartite_matching(incidence, perm_type="column")
    equation_of = np.full(len(model.variables), -1)
    equation_of[variable_of[variable_of >= 0]] = np.flatnonzero(variable_of >= 0)
    surplus = _reached(incidence, variable_of, equation_of)
    lacking = _reached(csr_array(incidence.T), equation_of, variable_of)
    if not surplus and not lacking:
        return ""
    lines = [f"{model.name} has {len(model.equations)} equations for {len(model.variables)} variables."]
    if len(model.equations) == len(model.variables):
        lines[0] += " The counts agree, but the equations do not cover the variables."
    absent = [column for column in lacking if not incidence[:, [column]].nnz] if len(lacking) < 500 else []
    if absent:
        lines.append(f"No equation holds {_variables(model, absent)}.")
    if rest := [column for column in lacking if column not in absent]:
        lines.append(f"An equation is missing for one of: {_variables(model, rest)}.")
        on_the_left = mentioned(equation.left for equation in model.equations)
        suspects = [column for column in rest if model.variables[column] not in on_the_left]
        if 0 < len(suspects) < len(rest):
            lines.append(f"No equation has on its left: {_variables(model, suspects)}.")
    if surplus:
        labels = [model.equations[row].label for row in surplus]
        lines.append(f"There are more equations than variables among: {listed(labels, 6)}.")
    return "\n".join(lines)


def _variables(model: Model, columns: Sequence[int]) -> str:
    names = [model.variables[column] for column in columns]
    where = model.declarations.get(names[0]) if len(names) == 1 else None
    return listed(names) + (f" (declared at {where})" if where else "")


def _incidence(model: Model) -> csr_array:
    position = {name: column for column, name in enumerate(model.variables)}
    held = [
        (row, position[name])
        for row, equation in enumerate(model.equations)
        for name in mentioned([equation.left, equation.right]) & position.keys()
    ]
    rows, columns = np.array(held, dtype=np.int32).reshape(-1, 2).T
    return csr_array((np.ones(len(held)), (rows, columns)), shape=(len(model.equations), len(position)))


def _reached(incidence: csr_array, partner_of_row: np.ndarray, partner_of_column: np.ndarray) -> list[int]:
    """The rows that some largest matching leaves unmatched, nearest to an unmatched one first."""
    reached = [int(row) for row in np.flatnonzero(partner_of_row < 0)]
    seen = set(reached)
    for row in reached:
        for column in incidence.indices[incidence.indptr[row] : incidence.indptr[row + 1]]:
            if (partner := int(partner_of_column[column])) not in seen:
                seen.add(partner)
                reached.append(partner)
    return reached
