"""Tidy a triangle surface, orient it, and ask what it encloses."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import ConvexHull

from ecgipf.anatomy.mesh import Mesh, renumber
from ecgipf.compiled import compiled
from ecgipf.errors import InputError
from ecgipf.io.cells import HALF_TURN

# Ventricles with their cavities fill about half of their convex hull; an epicardium, nearly all.
_HULL_SHARE = 0.8
OTHER_FRAME = (
    "The likely cause is a heart in another coordinate frame than its torso, RAS against LPS: "
    "it fits with its x and y negated. Export every file in one frame."
)


def first_copies(points: np.ndarray) -> np.ndarray:
    """For each point, the first one at the same place."""
    _, first, inverse = np.unique(points, axis=0, return_index=True, return_inverse=True)
    return first[inverse.ravel()]


def distinct_cells(cells: np.ndarray) -> np.ndarray:
    """The rows of ``cells`` that repeat neither a corner nor an earlier cell."""
    keys = np.sort(cells, axis=1)
    first = np.sort(np.unique(keys, axis=0, return_index=True)[1])
    return first[(np.diff(keys[first], axis=1) > 0).all(axis=1)]


def tidy_surface(points: np.ndarray, faces: np.ndarray) -> Mesh:
    """Join coincident points, drop unused ones and repeated triangles, and `orient` the rest."""
    faces = first_copies(points)[faces]
    nodes, faces = renumber(faces[distinct_cells(faces)])
    return orient(Mesh(points[nodes], faces))


def _sides(surface: Mesh) -> tuple[np.ndarray, np.ndarray]:
    """Each triangle's three sides: a number for the edge, and whether it is walked upward."""
    start, end = surface.cells.astype(np.int64), np.roll(surface.cells, -1, axis=1)
    keys = np.minimum(start, end) * len(surface.points) + np.maximum(start, end)
    return keys.ravel(), (start < end).ravel()


def edge_uses(surface: Mesh) -> np.ndarray:
    """How many triangles meet at each of ``surface.edges``: two everywhere, if it is closed."""
    return np.unique(_sides(surface)[0], return_counts=True)[1]


def is_closed(surface: Mesh) -> bool:
    """Whether exactly two triangles meet at every edge."""
    return bool((edge_uses(surface) == 2).all())


def sheets(surface: Mesh) -> np.ndarray:
    """A number for each triangle, shared across the edges at which exactly two meet."""
    _, edges, uses = np.unique(_sides(surface)[0], return_inverse=True, return_counts=True)
    sides = np.flatnonzero(uses[edges] == 2)
    pairs = sides[np.argsort(edges[sides])].reshape(-1, 2) // 3
    links = sparse.coo_array((np.ones(len(pairs)), pairs.T), (len(surface.cells),) * 2)
    return connected_components(links, directed=False)[1]


def place(point: np.ndarray) -> str:
    """A position, for a message."""
    return "({:z.0f}, {:z.0f}, {:z.0f}) mm".format(*point)


def require_closed(surface: Mesh, name: str) -> None:
    """Refuse a surface that does not enclose a volume, and say where."""
    uses = edge_uses(surface)
    faults = {
        "is an open surface: {} edges border a hole, one near {}. Fill its holes": uses == 1,
        "is not a simple closed surface: more than two triangles meet at {} edges, one near {}. "
        "Remove its inner walls": uses > 2,
    }
    for message, faulty in faults.items():
        if faulty.any():
            where = place(surface.points[surface.edges[faulty][0, 0]])
            raise InputError(f"{name} {message.format(faulty.sum(), where)} in a mesh editor.")


def enclosed_volume(surface: Mesh) -> float:
    """The volume inside a closed surface, in mm³; negative if its normals point inward."""
    return float(np.linalg.det((surface.points - surface.points.mean(0))[surface.cells]).sum() / 6)


def orient(surface: Mesh) -> Mesh:
    """Wind every triangle so that normals leave the enclosed tissue.

    The result does not depend on how the triangles were wound, nor on their first corners.
    """
    faces = np.sort(surface.cells, axis=1)
    keys, upward = _sides(Mesh(surface.points, faces))
    order, count = np.argsort(keys, kind="stable"), len(faces)
    shared = keys[order[1:]] == keys[order[:-1]]
    one, other = order[:-1][shared], order[1:][shared]
    # Face k turned over is node k + count. Neighbours agree if they walk their edge both ways.
    clash = (upward[one] == upward[other]) * count
    rows = np.r_[one // 3, one // 3 + count]
    columns = np.r_[other // 3 + clash, other // 3 + count - clash]
    agree = sparse.coo_array((np.ones(len(rows)), (rows, columns)), shape=(2 * count,) * 2)
    upright, turned = connected_components(agree, directed=False)[1].reshape(2, -1)
    faces[turned < upright] = faces[turned < upright][:, [0, 2, 1]]

    pieces = np.minimum(upright, turned)
    shells = [np.flatnonzero(pieces == piece) for piece in np.unique(pieces)]
    probes = np.array([surface.points[faces[shell[0]]].mean(axis=0) for shell in shells])
    meshes = [Mesh(surface.points, faces[shell]) for shell in shells]
    around = np.zeros(len(shells), dtype=int)
    for number, mesh in enumerate(meshes if len(shells) > 1 else []):
        around += (np.abs(winding_numbers(mesh, probes)) > 0.5) & (np.arange(len(shells)) != number)
    for shell, mesh, depth in zip(shells, meshes, around, strict=True):
        # A shell inside another is a cavity, and faces inward.
        if (enclosed_volume(mesh) < 0) != (depth % 2 == 1):
            faces[shell] = faces[shell][:, [0, 2, 1]]
    return Mesh(surface.points, faces)


@compiled(inline="always")
def solid_angle(corners: np.ndarray, x: float, y: float, z: float) -> float:
    """Of a triangle (3, 3) from a point, positive from behind (van Oosterom and Strackee, 1983)."""
    ax, ay, az = corners[0, 0] - x, corners[0, 1] - y, corners[0, 2] - z
    bx, by, bz = corners[1, 0] - x, corners[1, 1] - y, corners[1, 2] - z
    cx, cy, cz = corners[2, 0] - x, corners[2, 1] - y, corners[2, 2] - z
    a = np.sqrt(ax * ax + ay * ay + az * az)
    b = np.sqrt(bx * bx + by * by + bz * bz)
    c = np.sqrt(cx * cx + cy * cy + cz * cz)
    triple = ax * (by * cz - bz * cy) + ay * (bz * cx - bx * cz) + az * (bx * cy - by * cx)
    ab, bc, ca = (
        ax * bx + ay * by + az * bz,
        bx * cx + by * cy + bz * cz,
        cx * ax + cy * ay + cz * az,
    )
    return 2 * np.arctan2(triple, a * b * c + ab * c + bc * a + ca * b)


@compiled()
def _total_angles(triangles: np.ndarray, targets: np.ndarray) -> np.ndarray:
    totals = np.zeros(len(targets))
    for k in range(len(targets)):
        for corners in triangles:
            totals[k] += solid_angle(corners, targets[k, 0], targets[k, 1], targets[k, 2])
    return totals


def winding_numbers(surface: Mesh, targets: np.ndarray) -> np.ndarray:
    """1 at targets inside a closed surface whose normals point outward, and 0 outside it."""
    triangles = surface.points[surface.cells].astype(float)
    return _total_angles(triangles, np.ascontiguousarray(targets, dtype=float)) / (4 * np.pi)


def share_outside(points: np.ndarray, torso: Mesh) -> float:
    """The share of the points that lie outside a closed, oriented surface."""
    sample = points[:: 1 + len(points) * len(torso.cells) // 20_000_000]
    return float(np.mean(winding_numbers(torso, sample) < 0.5))


def require_inside(heart: Mesh, torso: Mesh) -> None:
    """Refuse a heart that is not within its closed, oriented torso."""
    if outside := share_outside(heart.points, torso):
        fix = "Give both in one coordinate frame and unit, and check that they are not swapped."
        raise InputError(
            f"The heart is not inside the torso: {max(outside, 0.01):.0%} of its vertices lie "
            f"outside. {fix if share_outside(heart.points * HALF_TURN, torso) else OTHER_FRAME}"
        )


def has_cavities(surface: Mesh) -> bool:
    """Whether a closed surface bounds ventricular walls, and not the whole heart with its blood."""
    return enclosed_volume(surface) < _HULL_SHARE * ConvexHull(surface.points).volume


def vertex_normals(surface: Mesh) -> np.ndarray:
    """Unit normals at the nodes, (n, 3)."""
    normals = surface.node_normals
    return normals / np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-30)


def subdivide(surface: Mesh) -> Mesh:
    """Cut each triangle into four. The old nodes keep their numbers."""
    middles = len(surface.points) + np.unique(_sides(surface)[0], return_inverse=True)[1]
    (a, b, c), (ab, bc, ca) = surface.cells.T, middles.reshape(-1, 3).T
    faces = np.array([[a, ab, ca], [ab, b, bc], [ca, bc, c], [ab, bc, ca]])
    points = np.vstack([surface.points, surface.points[surface.edges].mean(axis=1)])
    return Mesh(points, faces.transpose(2, 0, 1).reshape(-1, 3))
