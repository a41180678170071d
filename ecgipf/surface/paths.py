"""Geodesics for a heart that is only a surface: along it, and straight through its walls."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ecgipf.anatomy.mesh import Mesh
from ecgipf.compiled import compiled
from ecgipf.errors import InputError
from ecgipf.surface.triangles import has_cavities, is_closed, orient, vertex_normals

ISOTROPIC_SPEED = 0.75**0.5
"""The root of the paper's effective conductivity, so that distances match a volume mesh's."""
_THICKEST_WALL = 25.0
_CHORDS = 24
_LEAST_SLANT = 0.25


@compiled(inline="always")
def _turn(a: np.ndarray, b: np.ndarray, c: np.ndarray, d: np.ndarray) -> bool:
    """Whether d lies in front of the triangle a, b, c."""
    ux, uy, uz = b[0] - a[0], b[1] - a[1], b[2] - a[2]
    vx, vy, vz = c[0] - a[0], c[1] - a[1], c[2] - a[2]
    wx, wy, wz = d[0] - a[0], d[1] - a[1], d[2] - a[2]
    return wx * (uy * vz - uz * vy) + wy * (uz * vx - ux * vz) + wz * (ux * vy - uy * vx) > 0


@compiled()
def _is_clear(points: np.ndarray, faces: np.ndarray, start: int, end: int) -> bool:
    """Whether the segment between two nodes pierces none of these triangles."""
    p, q = points[start], points[end]
    for i, j, k in faces:
        if start in (i, j, k) or end in (i, j, k):
            continue
        a, b, c = points[i], points[j], points[k]
        if _turn(a, b, c, p) != _turn(a, b, c, q):
            turn = _turn(p, q, a, b)
            if turn == _turn(p, q, b, c) and turn == _turn(p, q, c, a):
                return False
    return True


def wall_chords(surface: Mesh) -> np.ndarray:
    """Pairs of nodes (k, 2) that face each other across the muscle, never across a cavity."""
    surface = orient(surface)
    points, normals = surface.points.astype(float), vertex_normals(surface)
    reach = max(_THICKEST_WALL, 2 * float(np.median(surface.edge_lengths)))
    faces, pairs = surface.cells.astype(np.int64), []
    margin = surface.edge_lengths.max()
    for node, point in enumerate(points):
        steps = points - point
        lengths = np.sqrt(np.einsum("nd,nd->n", steps, steps))
        near = np.flatnonzero(lengths < reach)
        least = _LEAST_SLANT * lengths[near]
        enters = steps[near] @ normals[node] < -least
        near = near[enters & (np.einsum("nd,nd->n", steps[near], normals[near]) > least)]
        near = near[np.argsort(lengths[near], kind="stable")[:_CHORDS]]
        if len(near):
            nearby = faces[lengths[faces[:, 0]] < lengths[near[-1]] + margin]
            pairs += [(node, end) for end in near if _is_clear(points, nearby, node, end)]
    return np.unique(np.sort(np.array(pairs, dtype=int).reshape(-1, 2), axis=1), axis=0)


def _surface_steps(surface: Mesh) -> np.ndarray:
    """The edges, and the other diagonal of each pair of triangles, which halves the zigzag."""
    near = surface.adjacency
    return np.column_stack(sparse.triu(near @ near >= 2, k=1).nonzero())


def surface_graph(
    surface: Mesh, *, through_wall: bool | None = None, speed: ArrayLike = 1.0
) -> sparse.csr_array:
    """Symmetric edge weights on a triangle surface, as `edge_graph` gives for a volume.

    Paths also cross the wall if the surface is closed and has cavities, or as ``through_wall``
    says. ``speed`` multiplies the speed along the surface: one number, or one for each node.
    """
    count, speeds = len(surface.points), np.asarray(speed, dtype=float)
    if speeds.shape not in ((), (count,)) or not (np.isfinite(speeds) & (speeds > 0)).all():
        raise InputError(f"speed is one number above 0, or {count} of them, one for each node.")
    if through_wall is None:
        through_wall = is_closed(surface) and has_cavities(orient(surface))
    along = _surface_steps(surface)
    pairs = np.vstack([along, wall_chords(surface)]) if through_wall else along
    costs = np.linalg.norm(np.diff(surface.points[pairs], axis=1)[:, 0], axis=1) / ISOTROPIC_SPEED
    costs[: len(along)] /= np.broadcast_to(speeds, count)[along].min(axis=1)
    pairs, first = np.unique(pairs, axis=0, return_index=True)
    upper = sparse.csr_array((costs[first].clip(1e-6), pairs.T.astype("i4")), shape=(count, count))
    return sparse.csr_array(upper + upper.T)
