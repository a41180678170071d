"""Turn a recording into what the likelihood compares: a few patterns, in time bins, whitened.

Model error dwarfs the noise, and is not white. It is largest in the patterns that the heart
drives hardest and while the heart is busy, and it lasts from one bin to the next.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ecgipf.beat.kernel import RANK, Evidence, LandmarkTables
from ecgipf.beat.model import BeatModel
from ecgipf.beat.settings import Discrepancy
from ecgipf.errors import InputError
from ecgipf.forward.geodesics import STEP, UNREACHABLE
from ecgipf.sir.model import checked_frames
from ecgipf.sir.simd import aligned

FEWEST_FRAMES, MOST_FRAMES = 20, 2000
BIN, LONGEST_BEAT = 4, 320
"""The shortest time bin, and how long after its first rise a signal is read, in ms."""
EARLIEST, LATEST = -30.0, 50.0
"""Sites fire within these times, in ms, of the signal's first rise."""
_QUIETEST = 0.02
"""A floor under the error's variance, so that no quiet moment of a recording can rule the fit."""


@dataclass(frozen=True, eq=False)
class PreparedSignals:
    """Signals prepared for the sampler."""

    tables: LandmarkTables
    evidence: Evidence
    rise: int
    """When the signal first rises, in ms."""
    patterns: np.ndarray
    """(leads, patterns): turns a predicted signal into leads"""
    size: float
    """The whitened signal's norm, in the signals' own unit."""
    gain: float
    """What the operator was divided by."""
    noise_share: float
    """The share of that norm's square that is white noise."""
    frames: int
    binned: np.ndarray
    """(bins, patterns), as a share of the largest signal, which is ``unit``"""
    unit: float
    colour: np.ndarray
    """(patterns,): the relative size of each one's error"""
    noise: float
    """The variance of the white noise in ``binned``."""

    def tables_of(self, model: BeatModel, warp: float) -> LandmarkTables:
        """The tables of a model with the same leads, such as one with a line of block."""
        rotation = model.patterns.T @ self.patterns / self.gain
        clock = self.tables.start, self.tables.step
        return landmark_tables(model, rotation, warp, *clock, model.has_blood)

    def in_leads(self, signal: np.ndarray) -> np.ndarray:
        """A signal (bins, patterns) as (frames, leads), held level outside the bins."""
        middles = self.tables.start + self.tables.step * np.arange(len(signal))
        courses = [np.interp(range(self.frames), middles, course) for course in signal.T]
        return np.column_stack(courses[: self.patterns.shape[1]]) @ self.patterns.T


def checked_signals(signals: np.ndarray, leads: int) -> np.ndarray:
    """Usable signals, (frames, leads), referred to their average."""
    centred = checked_frames(signals, leads)
    if not FEWEST_FRAMES <= len(centred) <= MOST_FRAMES:
        raise InputError(
            f"There are {len(centred)} frames. Give one beat at 1 kHz, "
            f"{FEWEST_FRAMES} to {MOST_FRAMES} frames long."
        )
    if np.ptp(centred, axis=0).max() <= 1e-12 * np.abs(np.asarray(signals, dtype=float)).max():
        raise InputError("The signals are flat. Choose a window that holds a beat.")
    return centred


def noise_level(signals: np.ndarray) -> float:
    """The standard deviation of white noise, from third differences, which a beat hardly has."""
    return float(np.median(np.abs(np.diff(signals, n=3, axis=0))) / (0.6745 * np.sqrt(20)))


def _first_rise(signals: np.ndarray) -> int:
    smooth = gaussian_filter1d(signals, 2, axis=0, mode="nearest")
    change = np.linalg.norm(smooth - smooth[0], axis=1)
    return int(np.argmax(change > 0.08 * change.max() + change[min(6, len(change) - 1)]))


def landmark_tables(
    model: BeatModel,
    rotation: np.ndarray,
    warp: float,
    start: float,
    step: float,
    blood: bool = False,
) -> LandmarkTables:
    """The model's tables, with its columns turned by ``rotation`` into the patterns in use."""
    operators = [each.columns for each in model.hypotheses]
    operators += [
        each.with_blood for each in model.hypotheses if blood and each.with_blood is not None
    ]
    columns = aligned((len(operators), len(model.landmarks), RANK))
    columns[..., : rotation.shape[1]] = [each @ rotation for each in operators]
    distances = model.distances
    # Equal typical distances let a particle change its hypothesis and keep its speed.
    typical = np.array([np.median(d[d < UNREACHABLE]) for d in distances[:, ::8, ::8]]).clip(1)
    return LandmarkTables(
        distances,
        STEP * typical[0] / typical,
        columns,
        (warp * model.shapes).astype(np.float32),
        start,
        step,
    )


def strongest_patterns(model: BeatModel) -> tuple[np.ndarray, np.ndarray]:
    """The plain operator's leading left singular vectors on these leads, and their values."""
    triangle = np.asarray(np.linalg.qr(model.hypotheses[0].columns, mode="r"))
    spread = model.patterns @ triangle.T
    patterns, strengths, _ = np.linalg.svd(spread, full_matrices=False)
    if not strengths[0] > 0:
        raise InputError("The operator gives no signal. Check the transfer matrix.")
    rank = min(RANK, int((strengths > 1e-6 * strengths[0]).sum()))
    return patterns[:, :rank], strengths[:rank]


def error_colour(strengths: np.ndarray, discrepancy: Discrepancy) -> np.ndarray:
    """The relative size of the error in patterns of these strengths."""
    return np.hypot((strengths / strengths[0]) ** discrepancy.colour, discrepancy.weakest)


def error_variance(
    binned: np.ndarray, colour: np.ndarray, step: float, discrepancy: Discrepancy
) -> np.ndarray:
    """The model error's variance in each bin and pattern, once its memory is taken out."""
    activity = gaussian_filter1d(((binned / colour) ** 2).mean(axis=1), 8 / step, mode="nearest")
    shape = (activity / activity.max()) ** discrepancy.activity + _QUIETEST
    return discrepancy.size**2 * np.outer(activity.max() * shape, colour**2)


def prepare(
    model: BeatModel, signals: np.ndarray, discrepancy: Discrepancy, amplitude: float | None = None
) -> PreparedSignals:
    """Project, bin and whiten checked signals, whose usual ``amplitude`` may be known."""
    patterns, strengths = strongest_patterns(model)
    rank, unit, memory = len(strengths), np.abs(signals).max(), float(discrepancy.memory)
    projected = signals @ patterns / unit
    rise = _first_rise(projected)
    # A front that jumps between distant landmarks would show as ripple in shorter bins.
    step = int(np.clip(0.8 * model.spacing, BIN, 2 * BIN))
    first = max(rise + int(EARLIEST), 0)
    count = (min(len(signals), rise + LONGEST_BEAT) - first) // step
    binned = projected[first : first + count * step].reshape(count, step, rank).mean(axis=1)
    if not np.ptp(binned, axis=0).max() > 1e-9:
        raise InputError("Nothing in the signals can come from this heart. Check the leads.")

    colour = error_colour(strengths, discrepancy)
    white_noise = (noise_level(signals) / unit) ** 2 / step
    noise = white_noise * (1 + memory**2)
    weights, target = np.zeros((2, count, RANK), np.float32)
    weights[:, :rank] = (error_variance(binned, colour, step, discrepancy) + noise) ** -0.5
    target[:, :rank] = weights[:, :rank] * (binned - memory * np.vstack([binned[:1], binned[:-1]]))
    size, gain = float(np.linalg.norm(target)), float(strengths[0])

    rotation, clock = model.patterns.T @ patterns / gain, (first + (step - 1) / 2, float(step))
    evidence = Evidence(
        target / np.float32(size),
        weights,
        memory,
        observations=float(discrepancy.observations * np.sqrt(rank / RANK)),
        end=float(len(signals) + step),
        usual_norm=float(size * unit / (gain * amplitude)) if amplitude else 0.0,
    )
    return PreparedSignals(
        landmark_tables(model, rotation, discrepancy.warp, *clock, model.has_blood),
        evidence,
        rise,
        patterns,
        size=size * unit,
        gain=gain,
        noise_share=float(noise * (weights**2).sum()) / size**2,
        frames=len(signals),
        binned=binned,
        unit=float(unit),
        colour=colour,
        noise=white_noise,
    )
