"""However a table is written, it is read rightly, or there is a question or a doubt with a change that settles it."""

import os
from collections import Counter

import numpy as np
import pytest
from msgspec import UNSET

import invert
from invert import InputError
from invert.intake.prepare import job
from invert.intake.spec import merge
from invert.messages.change import as_keys
from invert.messages.parts import Change, changes_in
from tests.invert.intake.disguises import disguised

SEEDS = range(int(os.environ.get("DISGUISES", "300")))


def reading(request):
    """The samples, or None after a question; and the changes that were suggested."""
    try:
        (experiment,) = job(request)[0].experiments
    except InputError as error:
        return None, changes_in(error.parts), str(error)
    x = experiment.columns.get("x", np.full(len(experiment.observed), experiment.fixed.get("x", np.nan)))
    t = experiment.columns.get("t", x * np.nan)
    samples = sorted(zip(x.round(6), t.round(6), experiment.observed, ~experiment.detected, strict=True))
    return samples, changes_in(experiment.reading.doubts), experiment.reading.doubts


def is_right(samples, truth):
    return samples is not None and len(samples) == len(truth) and np.allclose(samples, truth, rtol=1e-5)


def is_settled(request, suggested, truth, depth=3):
    """Whether a user who follows the suggestions ends with the right samples, and with no doubt."""
    for one in (one for one in suggested if not one.is_mention):
        for answer in [Change(one.key, one.name, n) for n in range(1, 13)] if one.value is UNSET else [one]:
            changed = merge(request, as_keys([answer]))
            samples, further, said = reading(changed)
            if is_right(samples, truth) and not said:
                return True
            if depth > 1 and further != suggested and is_settled(changed, further, truth, depth - 1):
                return True
    return False


def outcome(seed, folder):
    one = disguised(seed, folder)
    samples, suggested, said = reading(one.request)
    if not said:
        return "right" if is_right(samples, one.truth) else f"wrong in silence: {seed} {one.forms}"
    if not is_settled(one.request, suggested, one.truth):
        return f"no way out: {seed} {one.forms} {said}"
    return "question" if samples is None else "doubt"


def test_none_is_wrong_in_silence_and_most_are_simply_right(tmp_path):
    outcomes = Counter(outcome(seed, tmp_path) for seed in SEEDS)
    print(outcomes)
    assert outcomes.keys() <= {"right", "question", "doubt"}
    assert outcomes["right"] >= 2 / 3 * len(SEEDS)


@pytest.mark.parametrize("seed", range(12))
def test_the_fit_equals_that_of_the_clean_table(seed, tmp_path):
    one = disguised(seed, tmp_path)
    x, t, c, is_limit = zip(*one.truth, strict=True)
    clean = {"x": x, "t": t, "c (mg/L)": c, "censored": is_limit} | (
        {"sd": 0.2} if "value_with_its_error" in one.forms else {}
    )
    options = {"noise": "gaussian", "posterior": False, "rivals": "none"}
    expected = invert.fit(clean, "column", fixed={"c0": 100}, free=["v", "DL"], **options).parameters
    try:
        result = invert.fit(**one.request, **options)
    except InputError as error:
        assert changes_in(error.parts)
    else:
        is_equal = all(
            result.parameters[name]["best"] == pytest.approx(expected[name]["best"], rel=1e-4) for name in expected
        )
        assert is_equal or result.warnings[0]["code"] == "reading_in_doubt"
