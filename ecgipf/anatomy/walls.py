"""Find the walls and the long axis of a biventricular mesh from its shape alone.

From the epicardium most of the sky is visible, and from inside a cavity very little. The two
hidden sheets are the endocardia, the one under the thicker wall is the left, and the rim between
them and the epicardium is the base.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ecgipf.anatomy.mesh import Mesh
from ecgipf.anatomy.shapes import Wall
from ecgipf.errors import InputError

_VOXEL, _RAYS = 1.5, 64
_HIDDEN, _IN_THE_OPEN = 0.4, 0.8
_SMALLEST_CAVITY = 0.05
_UPWARD, _WIDEST_RIM = 0.7, 12.0
_LARGEST_HEART = 400.0


@dataclass(frozen=True, eq=False)
class Walls:
    """Each node's `Wall` in ``labels``, the ``apex`` node, and the unit vector ``to_base``."""

    labels: np.ndarray
    apex: int
    to_base: np.ndarray


def _directions(count: int) -> np.ndarray:
    """Unit vectors spread evenly over the sphere, on a golden-angle spiral."""
    height = 1 - (2 * np.arange(count) + 1) / count
    turn, radius = np.pi * (3 - np.sqrt(5)) * np.arange(count), np.sqrt(1 - height**2)
    return np.column_stack([radius * np.cos(turn), radius * np.sin(turn), height])


def openness(surface: Mesh) -> np.ndarray:
    """The share of rays from each node of a closed surface that escape without meeting it."""
    if np.ptp(surface.points, axis=0).max() > _LARGEST_HEART:
        raise InputError(f"The heart is over {_LARGEST_HEART:.0f} mm wide. Give it in mm.")
    steps = int(np.ceil(np.quantile(surface.edge_lengths, 0.99) / _VOXEL * 1.5))
    shares = [(i, j, steps - i - j) for i in range(steps + 1) for j in range(steps + 1 - i)]
    samples = (np.array(shares) / steps @ surface.points[surface.cells]).reshape(-1, 3)
    corner = surface.points.min(axis=0) - _VOXEL
    solid = np.zeros(((surface.points.max(axis=0) - corner) / _VOXEL).astype(int) + 2, dtype=bool)
    solid[tuple(((samples - corner) / _VOXEL).astype(int).T)] = True

    normals = surface.node_normals
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-12)
    starts = ((surface.points - corner) / _VOXEL + 1.5 * normals).astype(np.float32)
    cast, escaped = np.zeros(len(starts)), np.zeros(len(starts))
    for direction in _directions(_RAYS).astype(np.float32):
        rays = np.flatnonzero(normals @ direction > 0.35)
        cast[rays] += 1
        tips = starts[rays] + direction
        while len(rays):
            tips += 0.7 * direction
            inside = ((tips >= 0) & (tips < solid.shape)).all(axis=1)
            escaped[rays[~inside]] += 1
            inside[inside] = ~solid[tuple(tips[inside].astype(int).T)]
            rays, tips = rays[inside], tips[inside]
    return escaped / np.maximum(cast, 1)


def _cavities(surface: Mesh, hidden: np.ndarray, areas: np.ndarray) -> list[np.ndarray]:
    edges = surface.edges[hidden[surface.edges].all(axis=1)]
    links = sparse.coo_array((np.ones(len(edges)), tuple(edges.T)), shape=(len(hidden),) * 2)
    _, pieces = connected_components(links, directed=False)
    shares = np.bincount(pieces, areas * hidden) / areas.sum()
    return [pieces == piece for piece in np.flatnonzero(shares > _SMALLEST_CAVITY)]


def linings(heart: Mesh) -> np.ndarray:
    """The cavity that each node lines, from 1, or 0; of a volume, or a surface wound either way."""
    surface = heart.boundary
    if np.linalg.det(surface.points[surface.cells] - surface.points.mean(axis=0)).sum() < 0:
        surface = Mesh(surface.points, surface.cells[:, ::-1])
    areas = np.linalg.norm(surface.node_normals, axis=1)
    closed = 2 * len(surface.edges) <= 3 * len(surface.cells)
    cavities = _cavities(surface, openness(surface) < _HIDDEN, areas) if closed else []
    numbers = np.zeros(len(heart.points), dtype=int)
    for number, cavity in enumerate(cavities, start=1):
        numbers[heart.boundary_nodes[cavity]] = number
    return numbers


def inner_surface(heart: Mesh) -> np.ndarray:
    """Which nodes line a cavity."""
    inner = linings(heart) > 0
    if not inner.any():
        raise InputError(
            "The heart's mesh has no cavity, so no endocardium. Give a closed mesh with the "
            "ventricles' inner walls, or do without a fast endocardium."
        )
    return inner


def find_walls(heart: Mesh) -> Walls:
    """Label a tetrahedral mesh, in mm, of two ventricles that are open at the base."""
    if heart.cells.shape[1] != 4:
        raise InputError("Walls are found on a mesh of tetrahedra. Give the heart's volume.")
    surface = heart.boundary
    normals, sky = surface.node_normals, openness(surface)
    cavities = _cavities(surface, sky < _HIDDEN, np.linalg.norm(normals, axis=1))
    if len(cavities) != 2:
        raise InputError(
            f"The heart's mesh has {len(cavities)} cavities, where two ventricles have 2. "
            "Give both ventricles, with their endocardium and without the atria."
        )
    inner = cavities[0] | cavities[1]
    to_outside, _ = KDTree(surface.points[~inner]).query(surface.points)
    right, left = sorted(cavities, key=lambda cavity: np.quantile(to_outside[cavity], 0.3))

    # The normals of a cup add up to a vector through its mouth; its length runs nearly that way.
    mouth = normals[left].sum(axis=0)
    if np.linalg.norm(mouth) < 0.02 * np.linalg.norm(normals[left], axis=1).sum():
        raise InputError("The left ventricle has no opening to mark its base. Open the valves.")
    to_base = np.linalg.eigh(normals[left].T @ normals[left])[1][:, 0]
    mouth /= np.linalg.norm(mouth)
    to_base = to_base * np.sign(to_base @ mouth) if abs(to_base @ mouth) > 0.8 else mouth

    height = surface.points @ to_base
    to_inside, _ = KDTree(surface.points[inner]).query(surface.points)
    faces_up = normals @ to_base > _UPWARD * np.linalg.norm(normals, axis=1)
    rim = (faces_up | (sky < _IN_THE_OPEN)) & (to_inside < _WIDEST_RIM)
    base = ~inner & (height > np.median(height)) & rim
    labels = np.full(len(heart.points), Wall.INTERIOR, dtype=np.uint8)
    labels[heart.boundary_nodes] = np.select(
        [left, right, base],
        [Wall.LEFT_ENDOCARDIUM, Wall.RIGHT_ENDOCARDIUM, Wall.BASE],
        Wall.EPICARDIUM,
    )
    return Walls(labels, int(heart.boundary_nodes[np.argmin(height)]), to_base)
