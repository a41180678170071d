"""Find the heart among the labelled tetrahedra of a volume mesh."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components

from ecgipf.anatomy.mesh import Body, Mesh, renumber
from ecgipf.errors import InputError
from ecgipf.io.cells import Geometry
from ecgipf.io.files import warn
from ecgipf.surface.triangles import distinct_cells, first_copies

_LABEL_NAMES = ("region", "gmsh:physical", "tag", "label", "material", "ref", "entity", "domain")
_MOST_LABELS = 256


def region_labels(geometry: Geometry) -> np.ndarray:
    """The region of each cell."""
    usable = {
        name: values
        for name, values in geometry.labels.items()
        if 1 < len(np.unique(values)) <= _MOST_LABELS and (values == np.round(values)).all()
    }
    known = [name for word in _LABEL_NAMES for name in usable if word in name.lower()]
    if known or len(usable) == 1:
        return usable[(known or list(usable))[0]].astype(int)
    raise InputError(
        f"{geometry.name} does not say which tetrahedra are the heart. "
        "Add a cell array called 'region', with 1 in the heart and 2 in the torso."
    )


def heart_cells(geometry: Geometry, chosen: Sequence[int], organs: Sequence[int]) -> np.ndarray:
    """The cells with the ``chosen`` labels, or else the smaller of two regions beside ``organs``."""
    labels = region_labels(geometry)
    present = np.unique(labels)
    listed = ", ".join(map(str, present[:20]))
    if unknown := set(organs) - set(present):
        raise InputError(
            f"{geometry.name} has the regions {listed}. Give --organ one of these, not {min(unknown)}."
        )
    if np.size(chosen):
        if not np.isin(chosen, present).all() or np.isin(present, chosen).all():
            raise InputError(
                f"{geometry.name} has the regions {listed}. "
                "Give --heart-region some of these, and leave the rest to the torso."
            )
        return np.isin(labels, chosen)
    others = np.setdiff1d(present, organs) if len(present) > 2 else present
    if len(others) != 2:
        raise InputError(
            f"{geometry.name} has {len(present)} regions: {listed}. "
            "Say which are ventricular muscle, as in --heart-region 1."
        )
    sizes = [np.ptp(geometry.points[geometry.cells[labels == k]], axis=(0, 1)) for k in others]
    return labels == others[np.argmin(np.sum(sizes, axis=1))]


def _pieces(mesh: Mesh) -> np.ndarray:
    """The connected piece that each cell belongs to."""
    return connected_components(mesh.adjacency, directed=False)[1][mesh.cells[:, 0]]


def largest_piece(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """The cells of the largest connected piece, whose size no stray island inflates."""
    mesh = Mesh(points, first_copies(points)[cells])
    pieces = _pieces(mesh)
    return cells[pieces == np.bincount(pieces, mesh.measures).argmax()]


def tidy_body(
    name: str, points: np.ndarray, cells: np.ndarray, in_heart: np.ndarray
) -> tuple[Body, np.ndarray]:
    """The body without spare points, repeated or flat cells and loose bits, and the cells kept."""
    cells = first_copies(points)[cells]
    kept = distinct_cells(cells)
    volumes = Mesh(points, cells[kept]).measures
    kept = kept[volumes > 1e-12 * np.median(volumes)]
    pieces = _pieces(Mesh(points, cells[kept]))
    in_torso = pieces[~in_heart[kept]]
    loose = pieces != (np.bincount(in_torso).argmax() if len(in_torso) else -1)
    if in_heart[kept[loose]].any():
        raise InputError(
            f"The heart in {name} shares no nodes with the torso, so no current can leave it. "
            "Give a conforming mesh, or give the two surfaces with --heart and --torso."
        )
    if loose.any():
        warn(f"{name}: {loose.sum()} tetrahedra are not joined to the torso, and were ignored.")
    kept = kept[~loose]
    nodes, cells = renumber(cells[kept])
    return Body(Mesh(points[nodes], cells), in_heart[kept]), kept
