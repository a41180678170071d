"""What an inverse method knows of a subject: the heart, and hypotheses about its tissue."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ecgipf.anatomy.mesh import Mesh
from ecgipf.cache import Arrays
from ecgipf.errors import InputError
from ecgipf.forward.geodesics import geodesic_distances


def checked_frames(signals: ArrayLike, leads: int) -> np.ndarray:
    """`InverseModel.checked_signals`, for any model with this many leads."""
    try:
        values = np.asarray(signals, dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            "The signals are not numbers. Give an array of numbers (frames, leads)."
        ) from None
    if values.ndim != 2 or values.shape[1] != leads or not len(values):
        turn = " Transpose them." if values.shape[:1] == (leads,) else ""
        raise InputError(
            f"The signals have shape {values.shape}, but the model has {leads} leads. "
            f"Give one row a frame and {leads} columns, one a lead.{turn}"
        )
    if not np.isfinite(values).all():
        lead = np.flatnonzero(~np.isfinite(values).all(axis=0))[0] + 1
        raise InputError(
            f"Lead {lead} is not finite: it has NaN or infinite values. Drop it and its electrode."
        )
    return values - values.mean(axis=1, keepdims=True)


@dataclass(frozen=True, eq=False, repr=False)
class Mode:
    """One hypothesis: a geodesic distance, and the transfer operator that goes with it."""

    name: str
    operator: np.ndarray
    """(leads, heart nodes), average-referenced"""
    graph: sparse.csr_array
    """The edge weights that define the distance"""
    make_tables: Callable[[], Arrays]
    reduced: dict[int, tuple[np.ndarray, np.ndarray]] = field(default_factory=dict)
    """The operator in the compiled likelihood's layout, for each rank used so far"""

    def __repr__(self) -> str:
        return f"Mode({self.name!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        # The tables are left behind: a worker maps them from its own machine's cache.
        return Mode, (self.name, self.operator, self.graph, self.make_tables)

    @cached_property
    def tables(self) -> Arrays:
        """What the compiled filter reads, built or mapped on first use."""
        return self.make_tables()

    def distances(self, sources: ArrayLike) -> np.ndarray:
        """Exact distances from one node (nodes,) or several (sources, nodes)."""
        return geodesic_distances(self.graph, sources)


@dataclass(frozen=True, eq=False, repr=False)
class InverseModel:
    """A heart and one or more modes. Build one with `ecgipf.inverse_model`."""

    heart: Mesh
    modes: tuple[Mode, ...]

    def __repr__(self) -> str:
        names = ", ".join(mode.name for mode in self.modes)
        return f"InverseModel({len(self.heart.points)} nodes, {self.leads} leads, modes: {names})"

    @property
    def leads(self) -> int:
        """The number of leads that the model predicts."""
        return len(self.modes[0].operator)

    def checked_signals(self, signals: ArrayLike) -> np.ndarray:
        """Signals as average-referenced floats (frames, leads), or an error that says why not."""
        return checked_frames(signals, self.leads)
