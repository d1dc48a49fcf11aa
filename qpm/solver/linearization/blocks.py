"""The block-triangular structure of a system of equations."""

from graphlib import TopologicalSorter

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, min_weight_full_bipartite_matching


def triangular_blocks(size: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Pairs (equations, variables) that must be solved together; a block needs only those after it.

    `size` holds the size of each variable's coefficients in each equation, and must not be structurally
    singular. Within a block, each equation stands at the place of the variable that it is matched to.
    """
    cost = csr_array(size)
    cost.data = 1 + np.log(cost.data.max()) - np.log(cost.data)
    equation_of = np.argsort(min_weight_full_bipartite_matching(cost)[1])
    uses = size[equation_of] > 0
    count, block_of = connected_components(csr_array(uses), connection="strong")
    members = [np.flatnonzero(block_of == block) for block in range(count)]
    needs = {
        block: set(block_of[uses[members[block]].any(axis=0)].tolist()) - {block} for block in range(count)
    }
    order = reversed(list(TopologicalSorter(needs).static_order()))
    return [(equation_of[members[block]], members[block]) for block in order]
