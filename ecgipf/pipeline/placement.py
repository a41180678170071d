"""Put the electrodes on the torso, and check that they belong there."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ecgipf.anatomy.mesh import Mesh
from ecgipf.errors import InputError
from ecgipf.forward.transfer import MAX_ELECTRODE_GAP, skin_gaps
from ecgipf.io.cells import HALF_TURN
from ecgipf.io.electrodes import Electrodes, read_electrodes, table_electrodes
from ecgipf.io.files import warn
from ecgipf.io.tables import Table
from ecgipf.pipeline.leads import neighbour_means
from ecgipf.pipeline.lengths import in_millimetres
from ecgipf.pipeline.options import MILLIMETRES, Options
from ecgipf.pipeline.subject import Subject

_USUAL_GAP = 10.0
_CLEARLY_SMOOTHER = 1.5


def given_electrodes(given: Any) -> Electrodes:
    """Electrodes from a file or an array."""
    if not isinstance(given, np.ndarray | list | tuple):
        return read_electrodes(given)
    values = np.atleast_2d(np.asarray(given, dtype=float))
    return table_electrodes("the electrode array", Table(values), usual_base=0)


def _usual_gap(torso: Mesh, positions: np.ndarray) -> float:
    """The median distance to the skin; infinite for electrodes that are far off, or in a huddle."""
    sample = positions[:: 1 + len(positions) // 50]
    reach = MAX_ELECTRODE_GAP + torso.edge_lengths.max()
    spread = np.ptp(positions, axis=0).max() / np.ptp(torso.points, axis=0).max()
    if spread <= 0.12 or np.median(KDTree(torso.points).query(sample)[0]) > reach:
        return np.inf
    return float(np.median(skin_gaps(torso, sample)))


def _fits(torso: Mesh, positions: np.ndarray) -> bool:
    return _usual_gap(torso, positions) < MAX_ELECTRODE_GAP


def _in_frame_of(subject: Subject, torso: Mesh, electrodes: Electrodes) -> Electrodes:
    """Markups, which are read in LPS, follow a torso in RAS. Other positions are never turned."""
    turned = replace(electrodes, values=electrodes.values * HALF_TURN)
    if electrodes.frame and subject.frame:
        return turned if subject.frame == "RAS" else electrodes
    unit = electrodes.unit or subject.unit
    gap, other = (_usual_gap(torso, in_millimetres(e.values, unit)) for e in (electrodes, turned))
    if other > _USUAL_GAP or gap < 2 * other + 1:
        return electrodes
    if electrodes.frame:
        warn(f"The torso fits {electrodes.name} in RAS and not in LPS, so it was taken as RAS.")
        return turned
    cause = (
        f"The electrodes in {electrodes.name} fit the torso better with x and y negated. The "
        "likely cause is another coordinate frame, RAS against LPS. Export both in one frame."
    )
    if gap >= MAX_ELECTRODE_GAP:
        raise InputError(cause)
    warn(cause)
    return electrodes


def _from_coordinates(electrodes: Electrodes, torso: Mesh, torso_unit: str) -> np.ndarray:
    unit = electrodes.unit or torso_unit
    if _fits(torso, in_millimetres(electrodes.values, unit)):
        return in_millimetres(electrodes.values, unit)
    fitting = [
        each for each in MILLIMETRES if _fits(torso, in_millimetres(electrodes.values, each))
    ]
    if fitting == ["mm"]:
        warn(f"{electrodes.name} lies on the torso in mm, not in {unit}, and was read in mm.")
        return in_millimetres(electrodes.values, "mm")
    fix = "Give them in the torso's length unit and coordinate frame."
    if fitting:
        fix = f"They would in {fitting[0]}: convert them, or head a column 'x ({fitting[0]})'."
    raise InputError(
        f"Read in {unit}, the electrodes in {electrodes.name} do not lie on the torso. {fix}"
    )


def _from_numbers(
    electrodes: Electrodes, vertices: np.ndarray | None, signals: np.ndarray, stated: int | None
) -> np.ndarray:
    """The base is stated, or the only one in range, or the one that makes the map smooth."""
    name, numbers = electrodes.name, electrodes.values.astype(int)
    if vertices is None:
        raise InputError(f"{name} numbers vertices, but those of STL have no order. Give x, y, z.")
    bases = [
        base
        for base in ((0, 1) if stated is None else (stated,))
        if numbers.min() >= base and numbers.max() - base < len(vertices)
    ]
    if not bases:
        raise InputError(
            f"{name} has vertex numbers from {numbers.min()} to {numbers.max()}, but the torso has "
            f"{len(vertices)} vertices. Check that they are this torso's, and --electrode-base."
        )
    if len(bases) == 1:
        return vertices[numbers - bases[0]]
    rough = [
        np.abs(signals - neighbour_means(vertices[numbers - base], signals)).mean()
        for base in bases
    ]
    if max(rough) > _CLEARLY_SMOOTHER * min(rough):
        base = int(np.argmin(rough))
        if base != electrodes.usual_base:
            warn(
                f"The vertex numbers in {name} were taken to count from {base}, because the "
                "signals then vary smoothly over the torso. State it with --electrode-base."
            )
    elif electrodes.usual_base is not None:
        base = electrodes.usual_base
    else:
        raise InputError(
            f"The vertex numbers in {name} could count from 0 or from 1. "
            "Say which with --electrode-base."
        )
    return vertices[numbers - base]


def electrode_positions(
    electrodes: Electrodes, subject: Subject, signals: np.ndarray, options: Options
) -> np.ndarray:
    """Positions (leads, 3) in mm. ``signals`` only settle what vertex numbers count from."""
    assert subject.torso is not None
    if electrodes.values.ndim == 1:
        return _from_numbers(electrodes, subject.vertices, signals, options.electrode_base)
    electrodes = _in_frame_of(subject, subject.torso, electrodes)
    return _from_coordinates(electrodes, subject.torso, subject.unit)


def require_on_skin(torso: Mesh, positions: np.ndarray, numbers: np.ndarray) -> None:
    """Refuse an electrode far from the torso. ``numbers`` are those that the user knows them by."""
    gaps = skin_gaps(torso, positions)
    worst = f"Electrode {numbers[gaps.argmax()]} is {gaps.max():.0f} mm from the torso surface"
    if gaps.max() > MAX_ELECTRODE_GAP:
        raise InputError(f"{worst}. Correct its position, or leave it out with --bad-leads.")
    if gaps.max() > _USUAL_GAP:
        warn(f"{worst}, and was moved onto it, like the others. Check their registration.")
    repeated = len(positions) - len(np.unique(positions, axis=0))
    if repeated:
        warn(f"{repeated} of the electrodes repeat the position of another.")
