"""Where each node of two ventricles lies, on the AHA's bull's-eye and in words."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.spatial import KDTree

from ecgipf.anatomy.mesh import Mesh
from ecgipf.anatomy.shapes import Wall
from ecgipf.anatomy.walls import find_walls
from ecgipf.errors import InputError

_OUTFLOW_RISE, _OUTFLOW_ASIDE = 10.0, 10.0
"""An outflow tract rises this far over the left ventricle's rim, and lies this far aside, in mm."""
_RINGS = ("apical", "apical", "mid", "basal", "basal")


@dataclass(frozen=True, eq=False)
class Places:
    """A value at each node of ``heart``."""

    heart: Mesh
    right: np.ndarray
    """Whether it is in the right ventricle's free wall"""
    angle: np.ndarray
    """Degrees about the long axis: 0 is lateral, 90 anterior, and the septum 120 to 240"""
    level: np.ndarray
    """0 at the apex, 1 at the left cavity's tip, 4 at its rim, and more in the outflow tract"""
    depth: np.ndarray
    """0 on the endocardium and 1 on the epicardium, or on the septum's right side"""

    def name(self, position: np.ndarray) -> str:
        """The ventricle, wall, level and layer nearest to a position."""
        node = self.heart.nearest_node(position)
        level, third = self.level[node], min(int(3 * self.depth[node]), 2)
        ring, layer = _RINGS[min(int(level), 4)], ("endocardial", "intramural", "epicardial")[third]
        turn = self.angle[node] - 180
        side = "anterior" if turn < 0 else "inferior"
        if self.right[node]:
            wall = "lateral wall" if abs(turn) < 20 else f"{side} wall"
            wall = "outflow tract" if level > 3.5 and turn < -20 else wall
            return f"right ventricle, {wall}, {ring}, {layer}"
        if level < 1:
            return f"left ventricle, apex, {layer}"
        # The apical ring has four equal segments, and the others six.
        half = 45 if level < 2 else 60
        if abs(turn) < half and third == 2:
            return f"right ventricle, septum, {ring}, endocardial"
        wall = "lateral wall" if abs(turn) > 180 - half else f"{side} wall"
        return f"left ventricle, {'septum' if abs(turn) < half else wall}, {ring}, {layer}"


@lru_cache(maxsize=1)
def find_places(heart: Mesh) -> Places:
    """Chart a heart that `find_walls` accepts.

    Anterior is the side of the right ventricle's outflow tract. A heart that is cut below it is
    taken to be no mirror image.
    """
    walls, faces = find_walls(heart), heart.boundary_faces
    left, right = (walls.labels == k for k in (Wall.LEFT_ENDOCARDIUM, Wall.RIGHT_ENDOCARDIUM))
    points, up = heart.points - heart.points[left].mean(axis=0), walls.to_base
    normals, height = heart.boundary.face_normals, points @ up
    tip, rim = height[left].min(), height[left].max()
    level = np.interp(height, [height.min(), tip, rim, 2 * rim - tip], [0, 1, 4, 7])
    if not (middle := right & (np.abs(level - 2.75) < 0.75)).any():
        raise InputError("The heart's two cavities do not lie side by side, as ventricles do.")

    radial = points - np.outer(height, up)
    septal = radial[middle].mean(axis=0) / np.linalg.norm(radial[middle].mean(axis=0))
    anterior = np.cross(up, septal)
    # Measured square to the left cavity's mouth, a slanted cut is not taken for an outflow tract.
    mouth = normals[left[faces].all(axis=1)].sum(axis=0)
    rise = points @ mouth / np.linalg.norm(mouth)
    outflow = right & (rise > rise[left].max() + _OUTFLOW_RISE)
    if outflow.any() and (points[outflow] @ anterior).mean() < -_OUTFLOW_ASIDE:
        anterior = -anterior
    turn = np.degrees(np.arctan2(-points @ anterior, points @ septal))
    front, back = np.quantile(turn[middle], [0.02, 0.98])
    angle = np.interp(turn, [back - 360, front, back, front + 360], [-120, 120, 240, 480]) % 360

    # The septum's right side faces away from the long axis, and the free wall's lining towards it.
    lining = right[faces].all(axis=1)
    inward = np.sum(normals[lining] * radial[faces[lining]].mean(axis=1), axis=1) < 0
    nearest = KDTree(points[faces[lining]].mean(axis=1)).query(points)[1]
    to_left, to_right, to_outside = (
        KDTree(points[wall]).query(points)[0]
        for wall in (left, right, walls.labels == Wall.EPICARDIUM)
    )
    free = (to_right < to_left) & (inward[nearest] | (level > 4))
    inner = np.where(free, to_right, to_left)
    outer = np.where(free, to_outside, np.minimum(to_outside, to_right))
    return Places(heart, free, angle, level, inner / (inner + outer))
