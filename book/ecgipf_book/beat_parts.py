"""The whole-beat posterior's packed arrays, under the names that the chapters' equations use."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ecgipf.beat import BeatModel, BeatProblem, kernel
from ecgipf.beat.departures import Departures
from ecgipf.beat.settings import BeatSettings
from ecgipf.beat.weighing import Explanation, Sample


class Guess(NamedTuple):
    """One particle, but for its fibres."""

    sites: np.ndarray
    """Indices among the landmarks"""
    onsets: np.ndarray
    speed: float
    warp: np.ndarray
    """At each landmark"""


class BeatParts:
    """What the sampler of beats with this many ``sites`` is made of, in the bank's unit."""

    def __init__(self, model: BeatModel, signals: np.ndarray, sites: int) -> None:
        settings = BeatSettings(max_sites=sites, conduction=False, amplitude=1.0)
        problem = BeatProblem(model, signals, settings)
        self.target = problem.targets[-1]
        """Draws particles from the prior, scores them and moves them."""
        tables, prepared = self.target.tables, problem.recording
        self._gain = prepared.gain
        self.distances = tables.units[0] * tables.distances[0]
        """(landmarks, landmarks), in mm, without fibres"""
        self.operator = prepared.gain * tables.columns[0].T
        """(patterns, landmarks), without fibres"""
        self.bin_times = tables.start + tables.step * np.arange(len(prepared.binned))
        """The middle of each time bin, in ms"""
        self.end = prepared.evidence.end
        """When the recording ends, in ms"""
        self.error_size = prepared.unit / prepared.evidence.weights
        """(bins, patterns): the deviation expected of the error, once its memory is taken out"""
        self.recording = prepared.unit * prepared.binned
        """(bins, patterns)"""

    def unpack(self, particle: np.ndarray) -> Guess:
        """A particle's numbers by name."""
        sites, onsets = particle[kernel.SITES :].reshape(-1, 2).T
        warp = particle[kernel.WARP : kernel.SITES] @ self.target.tables.shapes
        return Guess(sites.astype(int), onsets, particle[kernel.SPEED], warp)

    def predict(self, particle: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The package's times at the landmarks, and its signal (bins, patterns)."""
        times, signal = self.target.predict(particle)
        return times, self._gain * signal

    def draw_without_fibres(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Particles from the prior, all with the tissue of ``distances`` and ``operator``."""
        particles = self.target.draw(count, rng)
        particles[:, kernel.FIRST] = 0
        return particles


def particle_maps(problem: BeatProblem, samples: list[Sample], sites: int) -> np.ndarray:
    """The activation times, (particles, nodes), of the sampler that has this many ``sites``."""
    target, (particles, _) = problem.targets[sites - 1], samples[sites - 1]
    times = np.array([target.predict(particle)[0] for particle in particles])
    return times @ problem.model.hypotheses[0].to_nodes.T


class DepartureParts:
    """The departures from one explanation's particle, with these ``changes`` to their constants."""

    def __init__(self, problem: BeatProblem, explanation: Explanation, **changes: float) -> None:
        recording, target, particle = problem.recording, explanation.target, explanation.particle
        allowed = replace(problem.settings.discrepancy, **changes)
        self._fitter = Departures(recording, target, allowed)
        self.fitted = fitted = self._fitter.fit(particle)
        """The package's own result"""
        amplitude = fitted.amplitude * recording.gain / recording.unit
        own = fitted.times, fitted.to_times, self._fitter._operator(particle), amplitude
        self._beat = partial(self._fitter._beat, *own)
        self._of_map = fitted.to_times.shape[1]
        self.tau = fitted.times
        """(landmarks,): the particle's times, without its warp"""
        self.B = np.pad(fitted.to_times, [(0, 0), (0, len(fitted.mean) - self._of_map)])
        """(landmarks, unknowns): how far each unknown moves those times"""
        self.field = slice(fitted.sites.size, self._of_map)
        """Which of the unknowns are the field's"""
        ridge = self.B.T @ self.B + len(self.tau) / 10 * np.eye(len(fitted.mean))
        self.start = np.linalg.solve(ridge, self.B.T @ (target.predict(particle)[0] - self.tau))
        """The unknowns that imitate the particle's warp"""
        self.recording = recording.binned / recording.colour
        """(bins, patterns), each pattern over its usual strength"""
        white = self._fitter.white.astype(float) * recording.colour[:, None, None]
        self.covariance = np.linalg.inv(white.transpose(0, 2, 1) @ white)
        """(patterns, bins, bins): that of the error in ``recording``"""

    def residual(self, z: np.ndarray) -> np.ndarray:
        """The recording less the prediction, whitened, as one long vector."""
        return self._beat(z).residual

    def slopes(self, z: np.ndarray) -> np.ndarray:
        """The whitened prediction's slope in each unknown, (values, unknowns)."""
        return self._fitter._jacobian(self._beat(z), self.fitted.to_times)
