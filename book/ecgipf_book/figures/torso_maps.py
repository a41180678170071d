"""Body-surface potential maps."""

from collections.abc import Mapping, Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm
from numpy.typing import ArrayLike

from ecgipf.anatomy import Mesh, load_body
from ecgipf.errors import InputError
from ecgipf.plot.camera import camera_axes
from ecgipf.plot.maps import nodal_field
from ecgipf.plot.render import Picture, picture_of

# Towards the camera, and the subject's sides as they then appear from left to right.
_VIEWS = {"front": ((0, -1, 0), "RL"), "back": ((0, 1, 0), "LR")}
_EXTENT = (-1, 1, -1, 1)


def _levels(peak: float) -> np.ndarray:
    """Steps of 1, 2, 5 on both sides of zero. Equal steps would leave all but the chest blank."""
    ladder = np.outer(10.0 ** (np.floor(np.log10(peak)) + np.arange(-2, 2)), [1, 2, 5]).ravel()
    steps = ladder[: np.searchsorted(ladder, peak * (1 - 1e-9)) + 1][-6:]
    return np.r_[-steps[::-1], 0, steps]


def _draw(
    axes: Axes, picture: Picture, values: np.ndarray, colours: ScalarMappable, levels: np.ndarray
) -> None:
    image = picture.image_of(values)
    rgb = np.ones((*image.shape, 3))
    light = 0.4 + 0.6 * picture.light[:, None]
    rgb[picture.shown] = colours.to_rgba(image[picture.shown])[:, :3] * light
    axes.imshow((255 * rgb).astype(np.uint8), origin="lower", extent=_EXTENT)
    widths = np.where(levels == 0, 1.0, 0.35)
    axes.contour(image, levels, extent=_EXTENT, colors="k", linewidths=widths, linestyles="solid")
    axes.set(xticks=[], yticks=[], frame_on=False, xlim=(-0.75, 0.75), ylim=(-0.95, 0.95))


def torso_maps(
    fields: Mapping[str, ArrayLike],
    *,
    torso: Mesh | None = None,
    views: Sequence[str] = ("front", "back"),
    limits: tuple[float, float] | None = None,
    label: str = "potential",
    electrodes: ArrayLike | None = None,
) -> None:
    """Draw ``{"title": potentials at the torso's nodes}`` on one scale, as a new figure.

    The isolines step by 1, 2, 5, 10 up to the larger of ``limits``, and the bold one is zero.
    ``torso`` is the book's unless given. ``electrodes`` are its nodes, or positions.
    """
    if not fields or not set(views) <= set(_VIEWS):
        raise InputError("Give at least one titled field, and views among 'front' and 'back'.")
    torso = torso or load_body().torso
    maps = {title: nodal_field(torso, values, title) for title, values in fields.items()}
    levels = _levels(float(np.abs(limits or list(maps.values())).max()) or 1.0)
    colours = ScalarMappable(BoundaryNorm(levels, 256), "RdBu_r")
    dots = np.empty((0, 3)) if electrodes is None else np.asarray(electrodes)
    dots = torso.points[dots.astype(int)] if dots.ndim == 1 else dots

    in_one_row = len(maps) * len(views) <= 4 and len(maps) <= 2
    rows, columns = (1, len(maps) * len(views)) if in_one_row else (len(views), len(maps))
    width = min(6.8 / columns, 2.2)
    size = (width * columns + 1.2, max(1.27 * width * rows + 0.35, 2.4))
    figure, panels = plt.subplots(rows, columns, figsize=size, squeeze=False, layout="constrained")
    panels = panels.reshape(len(maps), len(views)) if in_one_row else panels.T
    for (title, values), pair in zip(maps.items(), panels, strict=True):
        for view, axes in zip(views, pair, strict=True):
            towards, sides = _VIEWS[view]
            picture = picture_of(torso, tuple(camera_axes(torso, towards).ravel()))
            _draw(axes, picture, values, colours, levels)
            x, y, _ = picture.project(dots[~(picture.depth_of(torso, dots) > 10)]).T
            axes.scatter(x, y, 3 * width, "black", edgecolors="white", linewidths=0.3, zorder=3)
            for place, side in zip((-0.55, 0.55), sides, strict=True):
                axes.text(place, 0.78, side, ha="center", size=9, color="0.25")
            if in_one_row:
                axes.set_title(f"{title}, {view}" if title and len(views) > 1 else title or view)
            else:
                axes.set_title(title if view == views[0] else "")
                axes.set_ylabel(view if axes in panels[0] else "")
    bar = figure.colorbar(colours, ax=panels, label=label, ticks=levels, format="%g", pad=0.02)
    bar.ax.tick_params(labelsize=8)
