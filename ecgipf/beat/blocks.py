"""Cut a line of block into a model. The user gives it as points on the heart, in any order."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from ecgipf.anatomy.mesh import Mesh
from ecgipf.anatomy.sampling import spread_evenly
from ecgipf.beat.model import BeatModel, Hypothesis
from ecgipf.errors import InputError
from ecgipf.forward.geodesics import UNREACHABLE

WIDTH, DEPTH = 7.0, 14.0
"""The block is a curtain this thick, which reaches this far through the wall, in mm."""
SLOWING = 10.0
"""A step within it takes this many times as long, as when σi is cut by 99%."""
_FARTHEST, _MOST_POINTS, _FACES = 10.0, 200, 24


def _checked(heart: Mesh, line: ArrayLike) -> np.ndarray:
    try:
        points = np.asarray(line, dtype=float)
    except (TypeError, ValueError):
        raise InputError("A line of block is rows of x, y, z. This one is not numbers.") from None
    if (
        points.shape[1:] != (3,)
        or not np.isfinite(points).all()
        or len(np.unique(points, axis=0)) < 2
    ):
        raise InputError(
            f"A line of block has shape {points.shape}. Give two or more different, finite rows "
            "of x, y, z."
        )
    gap = KDTree(heart.points).query(points)[0].max()
    if gap > _FARTHEST + np.median(heart.edge_lengths):
        raise InputError(
            f"A point of a line of block is {gap:.0f} mm from the heart. "
            "Give the line in the heart's own unit and coordinate frame."
        )
    return points[spread_evenly(points, _MOST_POINTS)]


def curtain(heart: Mesh, line: ArrayLike) -> KDTree:
    """Points that fill the sheet under a line: its points joined up, and drawn through the wall."""
    points, surface = _checked(heart, line), heart.boundary
    # A strip of points, such as the nodes that a lesion covers, is drawn in to its middle line.
    near = cdist(points, points) < WIDTH
    points = np.unique(near @ points / near.sum(axis=1, keepdims=True), axis=0)
    links = minimum_spanning_tree(cdist(points, points)).tocoo()
    pairs = zip(points[links.row], points[links.col], links.data, strict=True)
    joined = np.vstack([points, *(np.linspace(a, b, int(gap) + 2) for a, b, gap in pairs)])
    faces = KDTree(surface.centroids).query(joined, k=min(_FACES, len(surface.cells)))[1]
    normals = surface.face_normals[faces]
    # A wall's two sides face opposite ways, so their common axis is taken, and not their mean.
    through = np.linalg.eigh(normals.transpose(0, 2, 1) @ normals)[1][..., -1]
    depths = np.arange(-DEPTH, DEPTH + 1)[:, None, None] * (1 - WIDTH / 2 / DEPTH)
    return KDTree((joined + depths * through).reshape(-1, 3))


def inside(sheet: KDTree, points: np.ndarray) -> np.ndarray:
    """Which points lie in the block about a `curtain`."""
    return np.isfinite(sheet.query(points, distance_upper_bound=WIDTH / 2)[0])


def slowed(heart: Mesh, graph: sparse.csr_array, sheet: KDTree) -> sparse.csr_array:
    """A graph's costs, with the part of each step that lies in the block made slow."""
    steps, shares = graph.tocoo(), np.linspace(0.1, 0.9, 5)[:, None, None]
    samples = shares * heart.points[steps.row] + (1 - shares) * heart.points[steps.col]
    costs = steps.data * (1 + (SLOWING - 1) * inside(sheet, samples).mean(axis=0))
    return sparse.csr_array((costs, steps.coords), shape=graph.shape)


def blocked_model(model: BeatModel, line: Hypothesis) -> BeatModel:
    """The model with one of its ``lines``, which is its first hypothesis with a block.

    The line lengthens a path by the same factor, and changes the operator by the same amount, in
    every hypothesis. That saves building each again.
    """
    plain = model.hypotheses[0]
    detour = line.distances / plain.distances.clip(1).astype(np.float32)
    change = line.columns - plain.columns

    def cut(each: Hypothesis) -> Hypothesis:
        return replace(
            each,
            distances=np.minimum(detour * each.distances, UNREACHABLE).astype(np.uint16),
            columns=each.columns + change,
            with_blood=None if each.with_blood is None else each.with_blood + change,
            to_nodes=line.to_nodes,
        )

    return replace(model, hypotheses=tuple(map(cut, model.hypotheses)), lines=())
