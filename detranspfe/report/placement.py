"""Positions for the nodes of a graph that have none, so that distances on paper follow travel times.

Classical scaling gives a first guess, and stress majorisation refines it. On a large graph both look
only at neighbours and at the distances to some well-spread pivots.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import orthogonal_procrustes
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from detranspfe.network.elements import Point

MOST_PIVOTS = 100
MOST_STARTS = 12
ROUNDS = 200

Array = NDArray[np.float64]


def place(count: int, edges: Mapping[tuple[int, int], float], known: Mapping[int, Point]) -> Array:
    """One row of x and y a node. `edges` holds positive lengths. Known nodes stay where they are."""
    pinned, given = list(known), np.array(list(known.values()), float).reshape(-1, 2)
    ends = np.array(list(edges), int).reshape(-1, 2).T
    graph = csr_matrix((list(edges.values()), tuple(ends)), (count, count), float)
    pivots, distances = _pivot_distances(graph)
    guess, scale = _classical_scaling(distances), 1.0
    if known:
        guess, scale = _fitted(guess, pinned, given)
    # Each node wants a distance from its neighbours, and from every pivot.
    near = graph.maximum(graph.T).tocoo()
    nodes = np.concatenate([near.row, np.tile(np.arange(count), len(pivots))])
    others = np.concatenate([near.col, np.repeat(pivots, count)])
    wanted = scale * np.concatenate([near.data, distances.ravel()])
    nodes, others, wanted = (part[nodes != others] for part in (nodes, others, wanted))

    def stress(points: Array) -> float:
        return float(((np.linalg.norm(points[nodes] - points[others], axis=1) / wanted - 1) ** 2).sum())

    # Side streets that start on the same side of a road stay there, so a small graph gets several starts.
    shakes = np.random.default_rng(0).normal(0, 1, (MOST_STARTS if count <= MOST_PIVOTS else 1, count, 2))
    shakes *= 0.5 * scale * np.median([*edges.values()] or 1.0)
    shakes[:, pinned] = 0
    return min((_relaxed(guess + shake, nodes, others, wanted, pinned) for shake in shakes), key=stress)


def _pivot_distances(graph: csr_matrix) -> tuple[list[int], Array]:
    """Each pivot is the node furthest from those before it. Parts with no road between lie far apart."""
    pivots, rows, nearest = [], [], np.full(graph.shape[0], np.inf)
    for _ in range(min(MOST_PIVOTS, graph.shape[0])):
        pivots.append(int(nearest.argmax()))
        rows.append(dijkstra(graph, directed=False, indices=pivots[-1]))
        nearest = np.minimum(nearest, rows[-1])
    distances = np.array(rows)
    return pivots, np.nan_to_num(distances, posinf=distances[np.isfinite(distances)].max() or 1.0)


def _classical_scaling(distances: Array) -> Array:
    squares = distances.T**2
    centred = squares - squares.mean(0) - squares.mean(1, keepdims=True) + squares.mean()
    axes, sizes, _ = np.linalg.svd(centred, full_matrices=False)
    points = np.zeros((len(squares), 2))
    points[:, : len(sizes)] = (axes * sizes)[:, :2]
    return points * distances.max() / (np.ptp(points, axis=0).max() or 1.0)


def _fitted(points: Array, pinned: list[int], given: Array) -> tuple[Array, float]:
    """The guess turned, scaled and moved onto the known nodes, and the metres in a unit of edge length."""
    centre = points[pinned].mean(0)
    guessed, wanted = points[pinned] - centre, given - given.mean(0)
    rotation, _ = orthogonal_procrustes(guessed, wanted)
    scale = float(np.linalg.norm(wanted) / np.linalg.norm(guessed)) if wanted.any() and guessed.any() else 1.0
    fitted = (points - centre) @ rotation * scale + given.mean(0)
    fitted[pinned] = given
    return fitted, scale


def _relaxed(points: Array, nodes: NDArray, others: NDArray, wanted: Array, pinned: list[int]) -> Array:
    """Each round moves every free node to the weighted mean of where its partners would have it."""
    weights = wanted**-2.0
    totals = np.bincount(nodes, weights, len(points))
    free = totals > 0
    free[pinned] = False
    spots = points[:, 0] + 1j * points[:, 1]
    for _ in range(ROUNDS):
        away = spots[nodes] - spots[others]
        pulls = weights * (spots[others] + wanted * away / np.maximum(np.abs(away), 1e-9))
        sums = np.bincount(nodes, pulls.real, len(spots)) + 1j * np.bincount(nodes, pulls.imag, len(spots))
        spots[free] = 0.2 * spots[free] + 0.8 * sums[free] / totals[free]
    return np.column_stack([spots.real, spots.imag])
