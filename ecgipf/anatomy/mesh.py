"""Triangle surfaces, tetrahedral volumes, and the heart-in-torso mesh. Lengths are in mm."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy import sparse

HEART, TORSO = 1, 2

# Wound so that normals point out of a positively oriented tetrahedron.
_FACES = np.array([[0, 2, 1], [0, 1, 3], [1, 2, 3], [0, 3, 2]])


def renumber(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nodes that ``cells`` use, in order, and the cells numbered within them."""
    nodes, inverse = np.unique(cells, return_inverse=True)
    return nodes, inverse.reshape(cells.shape)


@dataclass(frozen=True, eq=False)
class Mesh:
    """Simplices in space: ``points`` (n, 3), and ``cells`` (m, 3) triangles or (m, 4) tetrahedra."""

    points: np.ndarray
    cells: np.ndarray

    def __repr__(self) -> str:
        kind = "triangles" if self.cells.shape[1] == 3 else "tetrahedra"
        return f"Mesh({len(self.points)} nodes, {len(self.cells)} {kind})"

    @cached_property
    def centroids(self) -> np.ndarray:
        """The middle of each cell, (m, 3)."""
        return self.points[self.cells].mean(axis=1)

    @property
    def spans(self) -> np.ndarray:
        """Vectors from each cell's first corner to its others, (m, 2 or 3, 3)."""
        return self.points[self.cells[:, 1:]] - self.points[self.cells[:, :1]]

    @property
    def face_normals(self) -> np.ndarray:
        """Each triangle's normal, (m, 3), as long as twice its area."""
        return np.cross(*self.spans.transpose(1, 0, 2))

    @property
    def node_normals(self) -> np.ndarray:
        """The sum of ``face_normals`` around each node, (n, 3)."""
        normals = np.zeros(self.points.shape)
        np.add.at(normals, self.cells, self.face_normals[:, None])
        return normals

    @cached_property
    def measures(self) -> np.ndarray:
        """The area of each triangle, or the volume of each tetrahedron."""
        if self.cells.shape[1] == 3:
            return np.linalg.norm(self.face_normals, axis=1) / 2
        return np.abs(np.linalg.det(self.spans)) / 6

    @cached_property
    def edges(self) -> np.ndarray:
        """Every edge once, (e, 2), with the lower node number first."""
        pairs = self.cells[:, list(combinations(range(self.cells.shape[1]), 2))].reshape(-1, 2)
        count = len(self.points)
        keys = np.unique(pairs.min(axis=1).astype(np.int64) * count + pairs.max(axis=1))
        return np.column_stack(np.divmod(keys, count))

    @property
    def edge_lengths(self) -> np.ndarray:
        """The length of each of ``edges``."""
        return np.linalg.norm(np.diff(self.points[self.edges], axis=1)[:, 0], axis=1)

    @property
    def adjacency(self) -> sparse.csr_array:
        """Matrix (n, n) with a 1 for each node and itself, and for the two ends of each edge."""
        count, ends = len(self.points), tuple(self.edges.T.astype(np.int32))
        upper = sparse.csr_array((np.ones(len(self.edges)), ends), shape=(count, count))
        return upper + upper.T + sparse.eye_array(count)

    @cached_property
    def boundary_faces(self) -> np.ndarray:
        """Outward triangles on the outside of a volume; a surface is its own boundary."""
        if self.cells.shape[1] == 3:
            return self.cells
        inverted = np.linalg.det(self.spans) < 0
        cells = np.where(inverted[:, None], self.cells[:, [1, 0, 2, 3]], self.cells)
        faces = cells[:, _FACES].reshape(-1, 3)
        keys = np.sort(faces, axis=1)
        order = np.lexsort(keys.T)
        repeats = (keys[order[1:]] == keys[order[:-1]]).all(axis=1)
        return faces[order[~(np.r_[repeats, False] | np.r_[False, repeats])]]

    @cached_property
    def boundary_nodes(self) -> np.ndarray:
        """The node here of each point of ``boundary``."""
        return np.unique(self.boundary_faces)

    @cached_property
    def boundary(self) -> "Mesh":
        """The outside as a surface of its own."""
        nodes, faces = renumber(self.boundary_faces)
        return Mesh(self.points[nodes], faces)

    @cached_property
    def cell_to_node(self) -> sparse.csr_array:
        """Matrix (n, m) that averages cell values around each node, weighted by cell size."""
        corners = self.cells.shape[1]
        owners = np.repeat(np.arange(len(self.cells)), corners)
        sizes = sparse.csr_array(
            (self.measures[owners], (self.cells.ravel(), owners)),
            shape=(len(self.points), len(self.cells)),
        )
        return sparse.csr_array(sparse.diags_array(1 / sizes.sum(axis=1)) @ sizes)

    def cell_gradient(self) -> list[sparse.csr_array]:
        """Three matrices (m, n): the x, y and z slopes, in each cell, of a nodal field."""
        spans = self.spans
        slopes = np.linalg.solve(spans @ spans.transpose(0, 2, 1), spans)
        slopes = np.concatenate([-slopes.sum(axis=1, keepdims=True), slopes], axis=1)
        where = np.repeat(np.arange(len(self.cells)), self.cells.shape[1]), self.cells.ravel()
        shape = len(self.cells), len(self.points)
        return [sparse.csr_array((slopes[..., k].ravel(), where), shape=shape) for k in range(3)]

    def nearest_node(self, position: np.ndarray) -> int:
        """The node closest to a position."""
        return int(np.argmin(np.linalg.norm(self.points - position, axis=1)))


@dataclass(frozen=True, eq=False)
class Body:
    """A conforming tetrahedral mesh of the chest; ``in_heart`` (m,) marks the myocardium's cells."""

    mesh: Mesh
    in_heart: np.ndarray
    organs: np.ndarray | None = None
    """(m,): each cell's conductivity as a multiple of the torso's. It is not used in the heart."""

    def __repr__(self) -> str:
        return (
            f"Body({len(self.heart_nodes)} heart, {len(self.torso.points)} torso-surface, "
            f"{len(self.mesh.points)} total nodes)"
        )

    @cached_property
    def conductivity(self) -> np.ndarray:
        """``organs``, or 1 everywhere in a body that has none."""
        return np.ones(len(self.mesh.cells)) if self.organs is None else self.organs

    @cached_property
    def heart_nodes(self) -> np.ndarray:
        """The node of ``mesh`` at each node of ``heart``."""
        return np.unique(self.mesh.cells[self.in_heart])

    @cached_property
    def heart(self) -> Mesh:
        """The myocardium as a volume of its own."""
        nodes, cells = renumber(self.mesh.cells[self.in_heart])
        return Mesh(self.mesh.points[nodes], cells)

    @property
    def torso(self) -> Mesh:
        """The surface of the body."""
        return self.mesh.boundary
