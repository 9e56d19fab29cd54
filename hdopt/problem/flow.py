"""The graph of pairs: which of them a flow can use, and a flow that uses them all.

Function values cancel exactly when the multipliers form a circulation on this graph, once the
initial condition and the measure are added as one edge each.
"""

import numpy as np
from scipy.sparse import csgraph, csr_array

from hdopt.arrays import Array, Indices, Mask
from hdopt.problem.setting import Quantity, Setting


def value_edge(quantity: Quantity, n: int) -> tuple[int, int] | None:
    """The (i, j) for which the quantity's function values are f_j − f_i, if it has any."""
    if not quantity.values:
        return None
    ends = {weight: k % (n + 1) for k, weight in quantity.values}
    return ends.get(-1, n + 1), ends.get(1, n + 1)


def _with_closing_edges(mask: Mask, setting: Setting) -> Mask:
    n = len(mask) - 2
    graph = mask.copy()
    if edge := value_edge(setting.initial, n):
        graph[edge] = True
    if edge := value_edge(setting.goal, n):
        graph[edge[::-1]] = True
    return graph


def _cycles(mask: Mask, setting: Setting) -> Indices:
    """A label per node, shared by the nodes that lie on a common cycle."""
    graph = csr_array(_with_closing_edges(mask, setting))
    return np.asarray(csgraph.connected_components(graph, connection="strong")[1])


def usable(mask: Mask, setting: Setting) -> Mask:
    """The pairs that can carry weight. With any other, (D) would have no interior."""
    mask = mask.copy()
    if not setting.locates_star:
        mask[-1, :] = False
    if not setting.has_star:
        mask[:, -1] = False
    labels = _cycles(mask, setting)
    return mask & np.equal.outer(labels, labels)


def why_last_is_free(mask: Mask, setting: Setting) -> str | None:
    """The reason why these pairs say nothing about x_N, if they do not."""
    n, kept = len(mask) - 2, usable(mask, setting)
    labels = _cycles(kept, setting)
    if setting.initial.uses_point and not mask[-1].any():
        return "it has no pair (star, j), so nothing connects it to |x_0 - x_star|"
    if not (kept[n].any() or kept[:, n].any()) and not mask[n].any():
        return "it has no pair (N, j), so no weight can flow out of x_N"
    if setting.has_star and labels[n] != labels[-1]:
        return "no cycle of its pairs joins x_N to star, so the function values cannot cancel"
    if not kept[:, n].any():
        return "no weight can flow into x_N"
    return None


def why_useless(mask: Mask, setting: Setting) -> str | None:
    """The reason why these pairs bound nothing, or ignore an iterate, if they do."""
    if reason := why_last_is_free(mask, setting):
        return reason
    labels = _cycles(usable(mask, setting), setting)[:-1]
    if (apart := labels != labels[-1]).any():
        return f"no cycle of its pairs joins x_{np.argmax(apart)} to x_N, so no proof can use it"
    return None


def positive_flow(mask: Mask, setting: Setting) -> tuple[Array, float]:
    """Positive multipliers (λ on the mask's pairs, ν) under which the function values cancel.

    The stationary traffic of a random walk is a circulation that uses every edge.
    """
    n = len(mask) - 2
    tails, heads = (ends.tolist() for ends in np.nonzero(mask))
    count = len(tails)
    # The walk prefers the next iterate, or its traffic could fall geometrically along the chain.
    rates = [n + 1.0 if j == i + 1 else 1.0 for i, j in zip(tails, heads, strict=True)]
    initial, goal = value_edge(setting.initial, n), value_edge(setting.goal, n)
    for edge in (initial, goal and goal[::-1]):
        if edge:
            tails.append(edge[0])
            heads.append(edge[1])
            rates.append(n + 1.0)
    nodes = n + 1 + setting.has_star
    generator = csr_array((rates, (heads, tails)), shape=(nodes, nodes)).toarray()
    generator -= np.diag(generator.sum(axis=0))
    generator[0] = 1
    traffic = np.linalg.solve(generator, np.eye(nodes)[0])[tails] * rates
    traffic /= traffic[-1] if goal else traffic.max()
    return traffic[:count], float(traffic[count]) if initial else 1.0
