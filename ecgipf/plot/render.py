"""Which point of a surface each pixel shows: by PyVista where OpenGL works, else by Matplotlib.

Each triangle is painted in a colour that spells its number. One such picture serves every field
seen from that view, and contour lines and colour bars come out the same from either renderer.
"""

import os
import subprocess
import sys
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from ecgipf.anatomy.mesh import Mesh
from ecgipf.cache import cached_arrays, source_of

PIXELS = 384
_PROBE = "import pyvista as p; w = p.Plotter(off_screen=True); w.add_mesh(p.Cube()); w.screenshot()"
_WINDOW = "VTK_DEFAULT_OPENGL_WINDOW"


@cache
def has_opengl() -> bool:
    """Whether PyVista can draw. It is tried in another process, as VTK crashes where it cannot."""
    if os.environ.get("ECGIPF_RENDERER") == "matplotlib":
        return False
    headless = ["vtkEGLRenderWindow", "vtkOSOpenGLRenderWindow"] if sys.platform == "linux" else []
    for window in [os.environ[_WINDOW]] if _WINDOW in os.environ else headless or [""]:
        choice = {_WINDOW: window} if window else {}
        probe = subprocess.run(
            [sys.executable, "-c", _PROBE], env=os.environ | choice, capture_output=True
        )
        if probe.returncode == 0 and not probe.stderr:
            os.environ.update(choice)
            return True
    return False


def _numbered(count: int) -> np.ndarray:
    return (np.arange(1, count + 1)[:, None] >> [0, 8, 16] & 255).astype(np.uint8)


def paint_with_pyvista(points: np.ndarray, faces: np.ndarray) -> np.ndarray:
    """The picture (rows, columns, 3) of triangles with x and y within ±1, seen from +z."""
    import pyvista

    plotter = pyvista.Plotter(off_screen=True, window_size=[PIXELS, PIXELS])
    plotter.disable_anti_aliasing()
    plotter.background_color = "black"  # type: ignore[assignment]
    surface = pyvista.PolyData.from_regular_faces(points, faces)
    surface.cell_data["number"] = _numbered(len(faces))
    plotter.add_mesh(surface, scalars="number", rgb=True, lighting=False)
    plotter.camera_position = [(0, 0, 9), (0, 0, 0), (0, 1, 0)]
    plotter.camera.clipping_range = (1, 17)
    plotter.camera.parallel_projection = True
    plotter.camera.parallel_scale = 1
    picture = np.array(plotter.screenshot())
    plotter.close()
    return picture


def paint_with_matplotlib(points: np.ndarray, faces: np.ndarray) -> np.ndarray:
    """The same with no depth buffer: far triangles are painted first."""
    order = np.argsort(points[faces, 2].mean(axis=1))
    figure = Figure((1, 1), dpi=PIXELS, facecolor="black")
    figure.set_layout_engine("none")
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-1, 1), ylim=(-1, 1))
    axes.set_axis_off()
    colours = _numbered(len(faces))[order] / 255
    triangles = list(points[faces[order], :2])
    axes.add_collection(PolyCollection(triangles, facecolors=colours, antialiased=False, lw=0))
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3]


@dataclass(frozen=True, eq=False)
class Picture:
    """One view of a mesh. The arrays have a row for each pixel that ``shown`` marks."""

    shown: np.ndarray
    nodes: np.ndarray
    weights: np.ndarray
    light: np.ndarray
    middle: np.ndarray
    axes: np.ndarray
    """From the mesh's coordinates to the picture's, which run from −1 to 1"""

    def project(self, positions: np.ndarray) -> np.ndarray:
        """Right, up and nearness."""
        return (positions - self.middle) @ self.axes.T

    def image_of(self, values: np.ndarray, blend: bool = True) -> np.ndarray:
        """A nodal field at each pixel, blended or its nearest node's. NaN off the mesh; row 0 is lowest."""
        image = np.full(self.shown.shape, np.nan)
        corners = np.where(np.isfinite(values), values, np.nan)[self.nodes]
        if not blend:  # Every corner takes the value of the nearest.
            corners[:] = np.take_along_axis(corners, self.weights.argmax(axis=1)[:, None], axis=1)
        image[self.shown] = np.einsum("pc,pc->p", corners, self.weights)
        return image

    def depth_of(self, mesh: Mesh, positions: np.ndarray) -> np.ndarray:
        """How far each position lies behind the surface that is seen there, in mm, or NaN."""
        x, y, nearness = self.project(positions).T
        row, column = ((np.array([y, x]) + 1) * PIXELS / 2).astype(int).clip(0, PIXELS - 1)
        pixel = np.searchsorted(np.flatnonzero(self.shown), row * PIXELS + column, "right") - 1
        wall = np.einsum("pc,pcx->px", self.weights[pixel], mesh.points[self.nodes[pixel]])
        depth = (self.project(wall)[:, 2] - nearness) / np.linalg.norm(self.axes[0])
        return np.where(self.shown[row, column], depth, np.nan)


def _light(points: np.ndarray, faces: np.ndarray) -> np.ndarray:
    """The brightness at each node under a lamp beside the camera."""
    normals = Mesh(points, faces).node_normals
    facing = normals @ [-0.25, 0.35, 0.9] / (np.linalg.norm(normals, axis=1) + 1e-30)
    return np.minimum(0.6 + 0.45 * np.abs(facing), 1)


@lru_cache(maxsize=16)
def picture_of(mesh: Mesh, camera: tuple[float, ...]) -> Picture:
    """The mesh's surface as seen along `camera_axes`, given as nine numbers."""
    axes, faces = np.reshape(camera, (3, 3)), mesh.boundary_faces
    turned = mesh.points @ axes.T
    middle = (turned.min(axis=0) + turned.max(axis=0)) / 2 @ axes
    axes = axes / (0.54 * np.ptp(turned[:, :2], axis=0).max())
    points = (mesh.points - middle) @ axes.T

    def paint() -> dict[str, np.ndarray]:
        painter = paint_with_pyvista if has_opengl() else paint_with_matplotlib
        return {"numbers": (painter(points, faces)[::-1] @ [1, 2**8, 2**16]).astype(np.int32)}

    inputs = [source_of(Picture), os.environ.get("ECGIPF_RENDERER"), points.round(6), faces]
    numbers = cached_arrays("picture", inputs, paint)["numbers"]
    shown = (numbers > 0) & (numbers <= len(faces))
    nodes = faces[numbers[shown] - 1]
    pixels = (np.argwhere(shown)[:, ::-1] + 0.5) * 2 / PIXELS - 1
    x, y = np.moveaxis(points[nodes, :2] - pixels[:, None], -1, 0)
    areas = np.cross(x, y)
    weights = np.maximum(areas * np.sign(areas.sum(axis=1, keepdims=True)), 1e-12)
    weights /= weights.sum(axis=1, keepdims=True)
    light = np.einsum("pc,pc->p", _light(points, faces)[nodes], weights)
    return Picture(shown, nodes, weights, light, middle, axes)
