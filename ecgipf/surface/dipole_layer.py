"""The equivalent dipole layer: the heart's closed surface as the source, by boundary elements.

With even conductivities, Green's theorem turns the volume source −σi ∇v into a layer of dipoles
of strength σi v on the surface. Only the torso's boundary then needs a mesh.
"""

import numpy as np
from scipy.linalg import solve

from ecgipf.anatomy.mesh import Mesh
from ecgipf.compiled import compiled
from ecgipf.errors import require_positive
from ecgipf.forward.transfer import skin_weights
from ecgipf.surface.triangles import solid_angle


@compiled()
def _shared_angles(
    points: np.ndarray, faces: np.ndarray, slopes: np.ndarray, frames: np.ndarray, eyes: np.ndarray
) -> np.ndarray:
    """∫ φ dΩ over each triangle, exactly, for the hat function φ of each corner.

    φ is its value under the eye plus a slope, and the slope's part is an integral of 1/r along
    the three sides. ``frames`` holds each side's outward normal and length, then the unit normal.
    """
    angles = np.zeros((len(eyes), len(points)))
    triangles = points[faces.ravel()].reshape(-1, 3, 3)
    reach = np.empty(len(points))
    for row in range(len(eyes)):
        x, y, z = eyes[row]
        for node in range(len(points)):
            dx, dy, dz = points[node, 0] - x, points[node, 1] - y, points[node, 2] - z
            reach[node] = np.sqrt(dx * dx + dy * dy + dz * dz)
        for face in range(len(faces)):
            corners, frame = triangles[face], frames[face]
            dx, dy, dz = corners[0, 0] - x, corners[0, 1] - y, corners[0, 2] - z
            height = dx * frame[3, 0] + dy * frame[3, 1] + dz * frame[3, 2]
            if abs(height) < 1e-9:
                continue
            whole = solid_angle(corners, x, y, z)
            px, py, pz = -dx * whole, -dy * whole, -dz * whole
            for side in range(3):
                ends = reach[faces[face, side]] + reach[faces[face, (side + 1) % 3]]
                line = height * np.log((ends + frame[side, 3]) / (ends - frame[side, 3]))
                px -= line * frame[side, 0]
                py -= line * frame[side, 1]
                pz -= line * frame[side, 2]
            angles[row, faces[face, 0]] += whole
            for k in range(3):
                slope = slopes[face, k]
                angles[row, faces[face, k]] += slope[0] * px + slope[1] * py + slope[2] * pz
    return angles


def solid_angle_matrix(surface: Mesh, eyes: np.ndarray) -> np.ndarray:
    """Matrix (eyes, nodes) of ∮ f dΩ for a nodal field f. A row sums to 4π inside, 0 outside."""
    corners = surface.points[surface.cells]
    sides = np.roll(corners, -1, axis=1) - corners
    doubled = 2 * surface.measures.clip(1e-30)[:, None]
    normals = np.cross(sides[:, 0], sides[:, 1]) / doubled
    outward, lengths = np.cross(sides, normals[:, None]), np.linalg.norm(sides, axis=2)
    frames = np.zeros((len(corners), 4, 4))
    frames[:, :3, :3], frames[:, :3, 3] = outward / lengths[..., None], lengths
    frames[:, 3, :3] = normals
    slopes = -np.roll(outward, -1, axis=1) / doubled[..., None]
    points, eyes = (np.ascontiguousarray(each, dtype=float) for each in (surface.points, eyes))
    return _shared_angles(points, np.ascontiguousarray(surface.cells, "i8"), slopes, frames, eyes)


def dipole_layer_operator(
    heart: Mesh,
    torso: Mesh,
    electrodes: np.ndarray | None = None,
    *,
    intra: float = 1.0,
    bulk: float = 2.0,
) -> np.ndarray:
    """The average-referenced matrix (leads, heart vertices), for closed surfaces facing outward.

    The whole body, heart included, has the conductivity ``bulk``. At a point x of the skin,
    ∮ (u(x) − u) dΩ over the torso equals (σi / σ) ∮ v dΩ over the heart.
    """
    require_positive("intra", intra, or_zero=True)
    require_positive("bulk", bulk)
    leads = skin_weights(torso, electrodes).toarray()
    system = -solid_angle_matrix(torso, torso.points)
    # A constant potential needs no source, which fixes the angle at the vertex itself.
    system[np.diag_indices_from(system)] -= system.sum(axis=1)
    system += 1 / len(system)
    lead_fields = solve(system.T, (leads - leads.mean(axis=0)).T, overwrite_a=True)
    return intra / bulk * lead_fields.T @ solid_angle_matrix(heart, torso.points)
