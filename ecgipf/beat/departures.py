"""How a real beat departs from a particle's, as a Gaussian model that is fitted to the signals too.

The true times are the particle's, plus a smooth field, with each site a little out of place. The
true operator has other fibres and other blood. Electrodes and organs that are not where the model
has them mix the lead patterns. All but the mixing are unknowns with standard normal priors, which
Gauss–Newton steps fit. The mixing is linear in the signals, and joins the noise's covariance.
A misplaced heart also imitates a field exactly. No fit can undo that part, so it keeps its prior.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import softmax

from ecgipf.beat import kernel
from ecgipf.beat.evidence import PreparedSignals, error_variance
from ecgipf.beat.kernel import BLOOD, METRIC, OPERATOR, SITES, SPEED, WARP
from ecgipf.beat.settings import Discrepancy
from ecgipf.beat.target import BeatTarget

_KNOTS, _NEIGHBOURS = 160, 14
_STEPS, _HALVINGS, _SETTLED = 10, 4, 0.3
_LOG_AMPLITUDE, _BLOOD, _ONSET = 0.3, 0.3, 4.0
"""Deviations of what the sampler has fitted already, wide enough for the signals to decide."""


def field_modes(points: np.ndarray) -> np.ndarray:
    """Modes (points, knots) whose sum, with standard normal weights, is a Matérn field of variance 1.

    The points are in units of its length. The first ones, which are evenly spread, are the knots.
    """
    r = np.sqrt(3) * cdist(points[:_KNOTS], points).astype(np.float32)
    covariance = (1 + r) * np.exp(-r)
    root = np.linalg.cholesky(covariance[:, :_KNOTS] + 1e-4 * np.eye(len(r)))
    return covariance.T @ np.linalg.inv(root).T.astype(np.float32)


def whitening(recording: PreparedSignals, discrepancy: Discrepancy) -> np.ndarray:
    """For each pattern, the matrix (bins, bins) that turns its error into white noise."""
    binned, colour = recording.binned, recording.colour
    lags = np.subtract.outer(*2 * [np.arange(len(binned))])
    memory = np.tril(discrepancy.lasting ** np.abs(lags))
    fresh = discrepancy.residual**2 * error_variance(
        binned, colour, recording.tables.step, discrepancy
    )
    mixed = discrepancy.mixing**2 * (binned / colour) @ (binned / colour).T / len(colour)
    covariance = (memory * fresh.T[:, None]) @ memory.T + colour[:, None, None] ** 2 * mixed
    covariance += recording.noise * np.eye(len(binned))
    return np.linalg.inv(np.linalg.cholesky(covariance)).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Departure:
    """The Gaussian posterior of the unknowns, and what they mean for one particle."""

    times: np.ndarray
    """(landmarks,): the particle's own"""
    to_times: np.ndarray
    """(landmarks, unknowns). Each site has four: its x, y, z and onset. They come first."""
    sites: np.ndarray
    """(sites, 4): the particle's own"""
    to_sites: np.ndarray
    """(4,): mm or ms for one unit of a site's unknowns"""
    amplitude: float
    """Where the fit starts"""
    shortfall: float
    """The mixing can pass for part of the signal, so the fitted size is too small by this factor."""
    mean: np.ndarray
    root: np.ndarray
    """The covariance is ``root.T @ root``."""
    unseen: float
    """The deviation of the field's unknowns that an error of the body can hide from the signals"""
    signal: np.ndarray
    """(bins, patterns), at the mean"""
    log_evidence: float

    @property
    def mean_times(self) -> np.ndarray:
        """(landmarks,)"""
        return self.times + self.to_times @ self.mean[: self.to_times.shape[1]]

    def draw(self, count: int, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
        """Times (count, landmarks), sites (count, sites, 4) and amplitudes (count,)."""
        unknowns = self.mean + rng.normal(size=(count, len(self.mean))) @ self.root
        if self.unseen:
            field = unknowns[:, self.sites.size : self.to_times.shape[1]]
            field += rng.normal(0, self.unseen, field.shape)
        shifts = unknowns[:, : self.sites.size].reshape(count, -1, 4) * self.to_sites
        times = self.times + unknowns[:, : self.to_times.shape[1]] @ self.to_times.T
        amplitudes = self.shortfall * self.amplitude * np.exp(_LOG_AMPLITUDE * unknowns[:, -1])
        return times, self.sites + shifts, amplitudes


class _Beat(NamedTuple):
    """What some ``unknowns`` predict."""

    unknowns: np.ndarray
    residual: np.ndarray
    signal: np.ndarray
    voltage: np.ndarray
    slope: np.ndarray
    columns: np.ndarray

    def cost(self, precision: np.ndarray) -> float:
        return float(self.residual @ self.residual + precision @ self.unknowns**2) / 2


class Departures:
    """Fits a `Departure` to any particle of one target."""

    def __init__(
        self, recording: PreparedSignals, target: BeatTarget, discrepancy: Discrepancy
    ) -> None:
        self.recording, self.target, self.discrepancy = recording, target, discrepancy
        self.white, self.rank = whitening(recording, discrepancy), len(recording.colour)
        self.places = target.model.heart.points[target.model.landmarks]
        self.measured = self._whitened(recording.binned[..., None])[:, 0]
        self.to_sites = np.array([*3 * [discrepancy.site_shift], _ONSET])
        tables = target.tables
        self.clock = (tables.start + tables.step * np.arange(len(recording.binned))).astype(
            np.float32
        )
        self.columns = tables.columns[..., : self.rank]
        dry, wet = np.split(self.columns, [len(tables.units)])
        changes = [*(discrepancy.fibres / np.sqrt(len(dry)) * (dry - dry.mean(axis=0)))]
        changes += [_BLOOD * (wet - dry).mean(axis=0)] if len(wet) else []
        self.changes = np.stack(changes, axis=2).astype(np.float32)
        """(landmarks, patterns, unknowns): the operator's"""

    def _operator(self, particle: np.ndarray) -> np.ndarray:
        first, second, *shares = kernel.mixture(particle, OPERATOR)
        base = len(self.target.tables.units) if particle[BLOOD] and first else 0
        return np.tensordot(
            np.float32(shares), self.columns[base + np.array([0, first, second])], 1
        )

    def _site_slopes(self, particle: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The sites that fire, and the slopes of each landmark's time in their places and onsets."""
        tables, places = self.target.tables, self.places
        first, second, *shares = kernel.mixture(particle, METRIC)

        def travel(starts: np.ndarray) -> np.ndarray:
            parts = zip(shares, (0, first, second), strict=True)
            lengths = sum(s * tables.units[h] * tables.distances[h, starts] for s, h in parts)
            return lengths / particle[SPEED]

        starts, onsets = particle[SITES::2].astype(int), particle[SITES + 1 :: 2]
        firing = self.target.predict(particle)[0][starts] >= onsets.astype(np.float32)
        starts, onsets = starts[firing], onsets[firing]
        owners, slopes = softmax(-(onsets[:, None] + travel(starts)) / tables.step, axis=0), []
        for start, owned in zip(starts, owners, strict=True):
            near = np.argsort(tables.distances[0, start])[:_NEIGHBOURS]
            offsets = places[near] - places[near].mean(axis=0)
            moved = np.linalg.pinv(offsets, rcond=0.2) @ travel(near)
            slopes += [*(owned * moved), owned]
        sites = np.column_stack([places[starts], onsets])
        return sites, np.transpose(slopes)

    def _whitened(self, signals: np.ndarray) -> np.ndarray:
        """From (bins, patterns, n) to (patterns × bins, n)."""
        return (self.white @ signals.transpose(1, 0, 2)).reshape(-1, signals.shape[2])

    def _voltage(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(bins, landmarks), as in the kernel; and its slope in the times, blurred."""
        step = np.float32(self.target.tables.step)
        age = self.clock[:, None] - np.maximum(times, self.clock[0] - step / 2).astype(np.float32)
        voltage = (age / step + 0.5).clip(0, 1) * (1 - np.float32(kernel.PLATEAU_DECAY) * age)
        width = step * np.float32(self.discrepancy.blur)
        return voltage, -(1 - np.abs(age) / width).clip(0) / width

    def _to_times(self, plain: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A front's times, its sites, and how far each unknown of the map moves those times."""
        allowed, times = self.discrepancy, self.target.predict(plain)[0]
        sites, slopes = self._site_slopes(plain)
        spread = np.clip(times.std(), 1, np.ptp(self.clock))
        # Time counts as a fourth axis, so that the two sides of a wall or a block can differ.
        axes = [self.places / allowed.field_length, times / (spread * allowed.field_time)]
        size = spread * (allowed.conducted_field if self.target.conducted else allowed.field)
        parts = (
            slopes * np.tile(self.to_sites, len(sites)),
            size * field_modes(np.column_stack(axes)),
        )
        return times, sites, np.hstack(parts).astype(np.float32)

    def _beat(
        self,
        times: np.ndarray,
        to_times: np.ndarray,
        operator: np.ndarray,
        amplitude: float,
        unknowns: np.ndarray,
    ) -> _Beat:
        """A particle's ``times``, ``operator`` and ``amplitude``, changed by these ``unknowns``."""
        unknowns, count = unknowns.astype(np.float32), to_times.shape[1]
        voltage, slope = self._voltage(times + to_times @ unknowns[:count])
        gain = np.float32(amplitude * np.exp(_LOG_AMPLITUDE * unknowns[-1]))
        columns = gain * (operator + self.changes @ unknowns[count:-1])
        signal = voltage @ columns
        residual = self.measured - self._whitened(signal[..., None])[:, 0]
        return _Beat(unknowns, residual, signal, gain * voltage, slope, columns)

    def fit(self, particle: np.ndarray) -> Departure:
        """Damped Gauss–Newton steps from the particle's own beat, and Laplace's approximation."""
        warped, signal = self.target.predict(particle)
        # The field takes the warp's place, which would otherwise be fitted twice.
        plain = particle.copy()
        plain[WARP:SITES] = 0
        own, sites, to_times = self._to_times(plain)
        operator, count = self._operator(particle), to_times.shape[1]
        first = self._whitened(signal[:, : self.rank, None])[:, 0]
        amplitude = max(first @ self.measured, 1e-6) / max(first @ first, 1e-12)
        beat = partial(self._beat, own, to_times, operator, amplitude)
        start = np.zeros(count + self.changes.shape[2] + 1, np.float32)
        ridge = to_times.T @ to_times + len(own) / 10 * np.eye(count)
        start[:count] = np.linalg.solve(ridge, to_times.T @ (warped - own))
        now, precision, field = beat(start), np.ones(len(start)), slice(sites.size, count)
        for _ in range(_STEPS):
            jacobian = self._jacobian(now, to_times)
            root = np.linalg.inv(np.linalg.cholesky(jacobian.T @ jacobian + np.diag(precision)))
            step = root.T @ root @ (jacobian.T @ now.residual - precision * now.unknowns)
            before = now.cost(precision)
            tries = (beat(now.unknowns + step / 2**k) for k in range(_HALVINGS))
            now = next((each for each in tries if each.cost(precision) < before), now)
            # How large this beat's field is, from those of its modes that the signals can see.
            used, belief = precision[field.start], self.discrepancy.field_belief
            log_evidence = np.log(np.diag(root) * np.sqrt(precision)).sum() - now.cost(precision)
            log_evidence += belief / 2 * (np.log(used) - used + 1)
            seen = count - sites.size - used * (root[:, field] ** 2).sum()
            wanted = (belief + seen) / (belief + (now.unknowns[field] ** 2).sum())
            if before - now.cost(precision) < _SETTLED and abs(np.log(wanted / used)) < 0.1:
                break
            precision[field] = wanted
        unit, overlap = self.recording.unit, np.vdot(now.signal, self.recording.binned)
        shortfall = float(max(overlap, 1e-6) / max(np.vdot(now.signal, now.signal), 1e-12))
        return Departure(
            times=own,
            to_times=to_times,
            sites=sites,
            to_sites=self.to_sites,
            amplitude=amplitude * unit / self.recording.gain,
            shortfall=shortfall,
            mean=now.unknowns,
            root=root,
            unseen=self.discrepancy.unseen / float(np.sqrt(used)),
            signal=unit * shortfall * now.signal,
            log_evidence=float(log_evidence),
        )

    def _jacobian(self, beat: _Beat, to_times: np.ndarray) -> np.ndarray:
        """The whitened signal's slope in each unknown: the map's, the operator's, the amplitude."""
        by_time = (beat.slope[:, None] * beat.columns.T).reshape(beat.signal.size, -1)
        parts = [
            (by_time @ to_times).reshape(*beat.signal.shape, -1),
            np.tensordot(beat.voltage, self.changes, 1),
            np.float32(_LOG_AMPLITUDE) * beat.signal[..., None],
        ]
        return self._whitened(np.concatenate(parts, axis=2)).astype(float)
