"""Give each candidate line of block a probability."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax

from ecgipf.anatomy.builtin import load_body
from ecgipf.anatomy.mesh import Body
from ecgipf.beat.infer import infer_beat
from ecgipf.beat.posterior import BeatPosterior
from ecgipf.beat.settings import BeatSettings
from ecgipf.classical.activation import ClassicalModel
from ecgipf.errors import MisfitWarning
from ecgipf.progress import progress_bar
from ecgipf_book.experiments.block_lines import Candidate, candidate_lines
from ecgipf_book.experiments.block_models import likely_fibres, line_models

PRICE, SOFTNESS = 5.0, 2.0
"""The gain at which a line is as likely as not, and the extra that multiplies its odds by e."""
TIKHONOV_SHIFT = -5.0
"""On the bank's tuning part, Tikhonov draws a true line about this many mm too far downstream."""


def tikhonov_candidates(
    model: ClassicalModel, signals: np.ndarray, *, count: int = 3
) -> list[Candidate]:
    """The lines of the classical map, where it is not interpolated, moved back by their bias."""
    seen = model.heart.boundary_nodes[model.visible]
    times = np.full(len(model.heart.points), np.nan)
    times[seen] = model.activation_times(signals)[seen]
    lines = candidate_lines(model.heart, times, count=count)
    return [line.shifted(TIKHONOV_SHIFT) for line in lines]


def line_probabilities(gains: ArrayLike, price: float = PRICE) -> np.ndarray:
    """Each line's probability, given that at most one is real. The rest is that of no block."""
    return softmax(np.r_[0, (np.asarray(gains) - price) / SOFTNESS])[1:]


@dataclass(frozen=True, eq=False)
class BlockSearch:
    """The evidence for each of ``lines``."""

    lines: tuple[Candidate, ...]
    gains: np.ndarray
    """100 log(what the sampler's front leaves without each line / what it leaves with it)"""
    posteriors: tuple[BeatPosterior, ...]
    """The beat with no block, then with each line"""

    @property
    def probabilities(self) -> np.ndarray:
        """One for each line. What is left of 1 is the probability that none of them is real."""
        return line_probabilities(self.gains)

    def activation_times(self) -> np.ndarray:
        """The map in ms, averaged over all the hypotheses by their probabilities."""
        weights = np.r_[1 - self.probabilities.sum(), self.probabilities]
        return weights @ np.array([each.activation_times() for each in self.posteriors])


def weigh_lines(
    lines: Sequence[Candidate],
    signals: np.ndarray,
    first: BeatPosterior,
    body: Body | None = None,
    electrodes: np.ndarray | None = None,
    *,
    seed: int = 0,
    progress: bool = False,
) -> BlockSearch:
    """Fit the whole beat again with each line cut into the heart, and compare the fits.

    ``first`` is `infer_beat`'s result for the same signals, which suggests the fibres and the
    most sites. It may have mistaken a block for fibres, so tissue without them stays on offer.
    The runs are short: a poor one without a line raises every gain, so check a small gain with
    another ``seed``.
    """
    body = body or load_body()
    models = line_models(body, electrodes, lines, likely_fibres(first))
    settings = BeatSettings(
        max_sites=1 + int(first.count_probability.argmax()),
        particles=24,
        moves=50,
        conduction=False,
    )
    with warnings.catch_warnings():
        # All but one of these models are wrong. Each posterior keeps its own warnings.
        warnings.simplefilter("ignore", MisfitWarning)
        posteriors = tuple(
            infer_beat(model, signals, settings=settings, seed=seed)
            for model in progress_bar("Lines", progress, models, total=len(lines) + 1)
        )
    misfits = np.array([each.noise_scales.mean() for each in posteriors])
    return BlockSearch(tuple(lines), 100 * np.log(misfits[0] / misfits[1:]), posteriors)
