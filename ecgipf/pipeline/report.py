"""A reconstruction as one page that needs no network."""

import base64
import io
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from matplotlib.figure import Figure

from ecgipf.errors import InputError
from ecgipf.pipeline.result import Reconstruction, verdicts
from ecgipf.plot.camera import upright_axes
from ecgipf.plot.polar import bulls_eye
from ecgipf.plot.viewer import Panel, Viewer


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        return "; ".join(f"{key}: {_text(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        items = [f"({_text(item)})" if isinstance(item, Mapping) else _text(item) for item in value]
        return ", ".join(items) or "none"
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def result_viewer(result: Reconstruction) -> Viewer:
    """The rotating heart: activation, uncertainty if the method has any, and sites."""
    maps, panels = result.maps, {"activation": Panel(result.activation, "activation")}
    if "activation_low_ms" in maps:
        width = maps["activation_high_ms"] - maps["activation_low_ms"]
        panels["90% interval"] = Panel(width, "width")
    elif "undecided_ms" in maps:
        panels["undecided time"] = Panel(maps["undecided_ms"], "width")
    panels["earliest sites"] = Panel(_score_on_surface(result), "site")
    sites = [site["position_mm"] for site in result.sites]
    start = float(np.floor(np.nanmin(result.activation))) - 1
    if not sites:
        return Viewer(result.heart, {"result": panels}, start=start)
    outward = sites[0] - result.heart.points.mean(axis=0)
    view = (
        tuple(upright_axes(result.heart) @ outward) if np.linalg.norm(outward) > 1 else "anterior"
    )
    return Viewer(result.heart, {"result": panels}, sites=sites, view=view, start=start)


def _score_on_surface(result: Reconstruction) -> np.ndarray:
    """The best score beside each node, so that a site inside the wall shows on its surface."""
    heart, score = result.heart, result.maps["site_score"]
    nearby = score.copy()
    np.maximum.at(nearby, heart.cells, score[heart.cells].max(axis=1, keepdims=True))
    return nearby


def draw_fit(result: Reconstruction, figure: Figure) -> None:
    """Measured against fitted signals: their sizes, five unlike leads, and the worst."""
    measured, fitted, settings = result.measured, result.fitted, result.summary["settings"]
    times = settings["window_ms"][0] + np.arange(len(measured))
    everyone = np.arange(1, settings["leads"] + len(settings["dropped_leads"]) + 1)
    numbers = np.setdiff1d(everyone, settings["dropped_leads"])
    panels = figure.subplot_mosaic("AABCD;AAEFG", sharex=True)
    overall, *others = (panels[key] for key in "ABCDEFG")
    curves = {"measured": measured, "fitted": fitted, "difference": measured - fitted}
    for (name, values), colour in zip(curves.items(), ("black", "#d55e00", "0.6"), strict=True):
        overall.plot(times, np.sqrt(np.mean(values**2, axis=1)), color=colour, label=name)
    overall.set(title="all leads", xlabel="time (ms)", ylabel="root mean square (mV)")
    overall.set_ylim(0, 1.25 * overall.get_ylim()[1])
    overall.legend(frameon=False, fontsize=8, ncols=2, loc="upper center")

    # Each lead is the largest in what those before it leave unsaid; the worst is drawn last.
    left, shown = measured.copy(), [int(np.linalg.norm(measured - fitted, axis=0).argmax())]
    for _ in others[1:]:
        column = left[:, shown[0]] / max(np.linalg.norm(left[:, shown[0]]), 1e-30)
        left -= np.outer(column, column @ left)
        shown.insert(0, int(np.linalg.norm(left, axis=0).argmax()))
    for axes, lead in zip(others, shown, strict=True):
        axes.plot(times, measured[:, lead], "black", times, fitted[:, lead], "#d55e00", lw=1.2)
        axes.set_title(f"lead {numbers[lead]}" + " (worst)" * (axes is others[-1]), fontsize=9)
        axes.set(xlabel="ms" * (axes in others[3:]), ylabel="mV" * (axes in others[::3]))
    for axes in panels.values():
        axes.spines[["top", "right"]].set_visible(False)
        axes.locator_params("x", nbins=4)


def draw_cleaning(result: Reconstruction, figure: Figure) -> None:
    """A few leads as recorded and as cleaned, with the window shaded."""
    assert result.traces is not None
    (times, raw, cleaned), window = result.traces, result.summary["settings"]["window_ms"]
    above, below = figure.subplots(2, sharex=True)
    for axes, values, title in (
        (above, raw - np.median(raw, axis=0), "raw, less each lead's median"),
        (below, cleaned, "cleaned"),
    ):
        axes.axvspan(*window, color="#d55e00", alpha=0.12, lw=0)
        axes.plot(times, values, lw=0.8)
        axes.set(title=title, ylabel="mV")
        axes.spines[["top", "right"]].set_visible(False)
    below.set_xlabel("time (ms)")


def _draw_bulls_eye(result: Reconstruction, figure: Figure) -> None:
    sites = [site["position_mm"] for site in result.sites]
    bulls_eye(result.heart, result.activation, sites=sites, figure=figure)


def _picture(draw: Callable[[Reconstruction, Figure], None], result: Reconstruction) -> str:
    """A drawing as a PNG file in base 64."""
    figure, stream = Figure((10, 3.8), layout="constrained"), io.BytesIO()
    draw(result, figure)
    figure.savefig(stream, format="png", dpi=150, metadata={"Software": None})
    return base64.b64encode(stream.getvalue()).decode()


def report_page(result: Reconstruction) -> str:
    """The whole of ``report.html``. The template escapes every value but the viewer."""
    try:
        polar = _picture(_draw_bulls_eye, result)
    except InputError:  # Only two ventricles with their cavities can be laid flat.
        polar = None
    source = Path(__file__).with_suffix(".html").read_text("utf-8")
    template = jinja2.Template(
        source,
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    return template.render(
        summary=result.summary,
        verdicts=verdicts(result.summary),
        viewer=result_viewer(result),
        bulls_eye=polar,
        fit=_picture(draw_fit, result),
        cleaning=None if result.traces is None else _picture(draw_cleaning, result),
        as_text=_text,
    )
