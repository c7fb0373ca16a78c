"""Predictions over the rivals that stand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import invert
from invert.decisions.outcomes import quantiles
from tests.benchmarks import wrong_models
from tests.invert.curves import PULSE, pulse


@given(st.floats(0.05, 0.95), st.floats(-5, 5))
def test_the_quantiles_are_those_of_the_mixture(share, shift):
    laws = stats.norm(), stats.norm(shift, 2)
    samples = [law.ppf((np.arange(size) + 0.5) / size) for law, size in zip(laws, (4000, 1500), strict=True)]
    found = quantiles(samples, [share, 1 - share])
    assert share * laws[0].cdf(found) + (1 - share) * laws[1].cdf(found) == pytest.approx([0.025, 0.5, 0.975], abs=1e-3)


@pytest.mark.parametrize("kind", ["slow phase", "matrix"])
def test_the_time_until_clean_allows_for_a_tail_that_was_not_sampled(kind):
    (named_holds, _), (overall_holds, factor) = wrong_models.trial(kind, 0)
    assert overall_holds and not named_holds and factor < 6


def test_watching_until_it_is_clean_rules_the_rivals_out():
    holds, factor = wrong_models.trial("watched", 0)[1]
    assert holds and factor < 1.1


def test_the_plumes_length_allows_for_a_fading_source():
    (named_holds, _), (overall_holds, _) = wrong_models.trial("fading source", 0)
    assert overall_holds and not named_holds


@pytest.fixture(scope="module")
def cut_short():
    return invert.fit(pulse(t=np.linspace(0.6, 2.0, 30)), "column", fixed=PULSE, free=["v", "DL"])


def test_the_named_models_columns_keep_their_meaning(cut_short):
    question = {"t": np.linspace(0, 4, 30), "limit": 0.002, "draws": 200}
    both, alone = (invert.predict(cut_short, **question, rivals=rivals) for rivals in (None, "none"))
    assert both.table[alone.table.columns].equals(alone.table) and both.events[alone.events.columns].equals(
        alone.events
    )
    assert set(both.table) - set(alone.table) == {f"overall_{name}" for name in alone.table if name != "t"}
    assert set(both.events) - set(alone.events) == {"overall_median", "overall_lower", "overall_upper"}
    assert 0 < sum(one["share"] for one in both.to_dict()["rivals"]) < 1


def test_it_says_which_rival_widens_it_and_what_would_rule_that_out(cut_short, tmp_path):
    prediction = invert.predict(cut_short, t=np.linspace(0, 4, 30), limit=0.002, draws=400)
    said = " ".join(prediction.summary().split())
    assert "time below limit most is the chance that the" in said and "take samples far into the tail" in said
    assert said.index("Overall, 95%") < said.index("Named model alone")
    assert "named model alone, 95%" in [text.get_text() for text in prediction.plot().get_legend().get_texts()]


def test_a_new_place_is_said_not_to_be_covered(cut_short):
    here, there = (" ".join(invert.predict(cut_short, x=x, draws=50).to_dict()["notes"]) for x in (30, 45))
    assert "A new place is not covered" in there and "new place" not in here


def test_a_rival_that_cannot_answer_is_named():
    result = invert.fit(pulse(t=np.linspace(0.1, 5, 40), DL=200), "column", fixed=PULSE, free=["v", "DL"])
    assert "cannot answer this question: the chance that the column ends" in " ".join(
        invert.predict(result, x=45).to_dict()["notes"]
    )


def test_a_rough_value_widens_the_rivals_too():
    result = invert.fit(pulse(), "column", fixed=PULSE | {"x": "30±3"}, free=["v", "DL"])
    row = invert.predict(result, x=60, t=2.3, draws=400).table.iloc[0]
    assert row["overall_upper"] - row["overall_lower"] > 0.8 * (row["upper"] - row["lower"]) > 0.3
