from dataclasses import replace

import numpy as np
import pytest

from ecgipf.anatomy.builtin import load_body
from ecgipf.anatomy.vests import vest_nodes
from ecgipf.beat.hypotheses import RULES, beat_model, rule_tissue
from ecgipf.beat.infer import infer_beat
from ecgipf.beat.settings import BeatSettings
from ecgipf.cases import load_case
from ecgipf.errors import InputError
from ecgipf.scores import correlation
from ecgipf_book.experiments.block_lines import candidate_lines
from ecgipf_book.experiments.block_models import candidate_tissues, likely_fibres
from ecgipf_book.experiments.block_search import PRICE, line_probabilities, weigh_lines
from ecgipf_book.experiments.vest_methods import vest_electrodes

pytestmark = pytest.mark.filterwarnings("ignore::ecgipf.errors.MisfitWarning")


@pytest.fixture(scope="module")
def lines():
    maps = (load_case(name).activation for name in ("Block1Iso", "Block2Iso"))
    return [candidate_lines(load_body().heart, times, count=1)[0] for times in maps]


@pytest.fixture(scope="module")
def blocked():
    case, model = load_case("Block2Iso"), beat_model(None, vest_electrodes(252), rules={})
    signals = case.signals[:, vest_nodes(252)]
    return case, signals, infer_beat(model, signals, settings=BeatSettings(max_sites=1))


def test_the_true_line_wins_and_improves_the_map(lines, blocked):
    case, signals, first = blocked
    search = weigh_lines(lines, signals, first, electrodes=vest_electrodes(252))
    assert search.probabilities[1] > 0.9
    before, after = (correlation(r.activation_times(), case.activation) for r in (first, search))
    assert 1 - after < 0.75 * (1 - before)


def test_a_false_line_does_not_earn_its_price(lines, blocked):
    _, signals, first = blocked
    searches = (
        weigh_lines(lines[:1], signals, first, electrodes=vest_electrodes(252), seed=seed)
        for seed in range(3)
    )
    # About one run in ten finds a poor fit without the line, which adds 10 to the line's gain.
    assert any(search.gains[0] < PRICE for search in searches)


def test_likely_fibres_are_those_of_the_leading_rule(blocked):
    first, rule = blocked[2], next(iter(RULES))
    assert likely_fibres(first) is None
    shares = np.array([0.4, 0.6])
    mixed = replace(first, hypotheses=("no fibres", str(rule)), hypothesis_probability=shares)
    np.testing.assert_allclose(likely_fibres(mixed).intra, rule_tissue(first.heart, rule).intra)


def test_probabilities_are_even_at_the_price_and_never_exceed_one():
    assert line_probabilities([PRICE]) == pytest.approx([0.5])
    assert line_probabilities([1e4, 1e4, -1e4]) == pytest.approx([0.5, 0.5, 0])
    assert line_probabilities([]).size == 0


def test_a_line_cuts_only_its_own_cells_and_must_meet_the_heart(lines):
    heart = load_body().heart
    tissues = candidate_tissues(heart, lines)
    assert list(tissues) == ["no block", "line 1", "line 2"]
    expected = np.where(lines[1].contains(heart.centroids), 0.01, 1)
    np.testing.assert_allclose(tissues["line 2"].intra[:, 0, 0], expected)
    with pytest.raises(InputError, match="misses the heart"):
        candidate_tissues(heart, [lines[0].shifted(500)])
