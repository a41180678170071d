"""The choices of one reconstruction. Each is a flag of the command line too."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from ecgipf.errors import InputError, require_count, require_positive
from ecgipf.io.files import MILLIVOLTS

METHODS = ("beat", "sir", "tikhonov", "track")
SOURCES = ("volume", "dipole-layer", "thin-layer")
MILLIMETRES = {"m": 1000.0, "cm": 10.0, "mm": 1.0, "um": 0.001}
RATES = (100.0, 100_000.0)
MAX_RUNS, MAX_SITES, MAX_BLOCKS = 1000, 8, 6


def _require_choice(name: str, value: object, choices: Collection[object]) -> None:
    if value not in list(choices):
        listed = ", ".join(str(choice) for choice in choices if choice is not None)
        raise InputError(f"{name} is one of {listed}, not {value!r}.")


def require_rate(rate: float, origin: str) -> None:
    """Refuse a sampling rate that no ECG has."""
    if not RATES[0] <= rate <= RATES[1]:
        raise InputError(
            f"{origin} a sampling rate of {rate:g} Hz, outside {RATES[0]:g} to {RATES[1]:g} Hz. "
            "Give the true rate, in Hz, with --rate."
        )


def label_of(organ: object) -> int | None:
    """The region that an organ names by a whole number; None for a file or a surface."""
    is_label = isinstance(organ, Integral | str) and re.fullmatch(r"-?\d{1,18}", str(organ))
    return int(str(organ)) if is_label else None


@dataclass(frozen=True, kw_only=True)
class Options:
    """None leaves a choice to the files, and then to the default named here."""

    method: str = "beat"
    seed: int = 0
    runs: int | None = None
    """For ``sir``: this many forward and this many backward filters"""
    noise: float | None = None
    """For ``sir``: the root of Σw, in mV; scaled to the data by default"""
    max_sites: int | None = None
    """The most sites that ``beat`` considers, or the balls of ``sir`` or ``track``; 3"""
    fast_endocardium: bool = False
    """For ``beat``: also weigh hypotheses in which the endocardium conducts faster"""
    source: str | None = None
    """``volume``, or ``thin-layer`` for a heart surface with no cavities"""
    length_unit: str | None = None
    """mm"""
    signal_unit: str | None = None
    """mV"""
    rate: float | None = None
    """1000 Hz"""
    window: tuple[float, float] | None = None
    """Start and end, in ms from the recording's first frame; the QRS complex by default"""
    bad_leads: Sequence[int | str] | str = ()
    """Numbers from 1, ranges such as ``"5-8"``, or names"""
    leads: Sequence[int | str] | str = ()
    """The file's channels to use, in the electrodes' order; written like ``bad_leads``"""
    beat: int | str | None = None
    """Which of several beats, from 1, or ``"average"``"""
    gain: float | None = None
    """For a file of converter counts: how many make 1 mV"""
    clean: bool = True
    """Whether to remove spikes, hum and wander, and to drop miswired leads"""
    electrode_base: int | None = None
    """Whether electrodes given as vertex numbers count from 0 or 1"""
    heart_region: Sequence[int] = ()
    """The labels of the myocardium in a volume mesh"""
    organs: Sequence[tuple[Any, float]] = ()
    """Each a closed surface or a label of the mesh, and its conductivity over the torso's"""
    blocks: Sequence[Any] = ()
    """For ``beat``: suspected lines of block, each a file of points or an array (n, 3)"""

    def __post_init__(self) -> None:
        _require_choice("method", self.method, METHODS)
        _require_choice("source", self.source, (None, *SOURCES))
        _require_choice("length_unit", self.length_unit, (None, *MILLIMETRES))
        _require_choice("signal_unit", self.signal_unit, (None, *MILLIVOLTS))
        _require_choice("electrode_base", self.electrode_base, (None, 0, 1))
        require_count("seed", self.seed, least=0)
        for name, most in (("runs", MAX_RUNS), ("max_sites", MAX_SITES)):
            if (count := getattr(self, name)) is not None:
                require_count(name, count)
                if count > most:
                    raise InputError(f"{name} is at most {most}, not {count}.")
        for name in ("noise", "gain", "rate"):
            if getattr(self, name) is not None:
                require_positive(name, getattr(self, name))
        if not isinstance(self.blocks, list | tuple) or len(self.blocks) > MAX_BLOCKS:
            raise InputError(f"Give a list of at most {MAX_BLOCKS} lines of block.")
        for organ in self.organs if isinstance(self.organs, list | tuple) else [None]:
            if not isinstance(organ, list | tuple) or len(organ) != 2:
                raise InputError("organs is a list of pairs, as in [('lung.ply', 0.2), (3, 3.0)].")
            require_positive(f"The conductivity of the organ {organ[0]}", organ[1])
        if self.beat is not None and not re.fullmatch(r"average|[1-9]\d{0,8}", str(self.beat)):
            raise InputError(f"beat is a number from 1, or average, not {self.beat!r}.")
        if self.rate is not None:
            require_rate(self.rate, "You gave")
        if self.window is not None:
            ends = list(self.window) if isinstance(self.window, Collection) else []
            numbers = len(ends) == 2 and all(isinstance(end, Real) for end in ends)
            if not (numbers and 0 <= ends[0] < ends[1] < float("inf")):
                raise InputError(
                    f"The window {self.window!r} is not a start from 0 and a later end, in ms."
                )
