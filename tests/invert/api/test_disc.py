"""A mini-disc's record, from the field sheet to α."""

import numpy as np
import pandas as pd
import pytest

import forward
import invert
from invert.intake.case_files import single_request
from invert.intake.preview import read_case
from tests import real_errors
from tests.invert.curves import codes, width

DISC, SOIL = {"radius": 2.25, "deficit": 0.3}, {"K0": 0.002, "gardner_alpha": 0.1}
FIXED, FREE = {"radius": "2.25 cm", "deficit": 0.3}, "K0,gardner_alpha"
T = np.arange(0, 301, 30.0)
AREA = np.pi * 2.25**2


def depth(head=-2, t=T):
    return forward.infiltration(t=t, head=head, **DISC, **SOIL)


def read(data, **fixed):
    return read_case(single_request(data, {"model": "infiltration", "fixed": FIXED | fixed, "units": "cm,s"}))


@pytest.mark.parametrize(
    "columns",
    [
        {"I.cm": depth(), "suction.cm": 2},
        {"Cumulative infiltration (mm)": 10 * depth(), "Tension (mm)": 20},
        {"Volume (mL)": AREA * depth(), "h (cm)": -2},
        {"sqrt t": T**0.5, "Volume (mL)": 95 - AREA * depth(), "Suction (cm)": 2},
        {"sqrt t": T**0.5, "Volume (mL)": 95 - AREA * depth(), "Infilt (cm)": depth(), "Suction (cm)": 2},
    ],
)
def test_the_ways_in_which_it_is_recorded(columns):
    case = read(pd.DataFrame({"Time (s)": T} | columns))
    np.testing.assert_allclose(case.experiments[0].observed, depth(), atol=1e-12)
    assert (case.experiments[0].columns["head"] == -2).all() and not case.doubts


def test_each_run_is_counted_from_its_own_first_reading():
    runs = [{"t (s)": T, "head": h, "Reservoir (mL)": full - AREA * depth(h)} for h, full in ((-6, 95), (-2, 88))]
    (experiment,) = read(pd.concat(map(pd.DataFrame, runs))).experiments
    np.testing.assert_allclose(experiment.observed, [*depth(-6), *depth(-2)], atol=1e-12)


@pytest.mark.parametrize(
    ("columns", "fixed", "words"),
    [
        ({"t (s)": T[1:], "Volume (mL)": 95 - AREA * depth()[1:]}, {}, "reading at t = 0"),
        ({"t (s)": T, "Level (cm)": 20 - depth()}, {}, "falls with time"),
        ({"t (s)": T, "Volume (mL)": AREA * depth()}, {"radius": None}, "the disc's radius"),
    ],
)
def test_what_cannot_be_turned_into_a_depth_is_refused(columns, fixed, words):
    with pytest.raises(invert.InputError, match=words):
        read(columns, head=-2, **fixed)


def test_heads_in_one_record_and_amounts_that_are_not_added_up_are_doubts():
    stepped = {
        "t (s)": [*T, *T[1:] + 300],
        "head": [-6] * 11 + [-2] * 10,
        "I": [*depth(-6), *depth()[1:] + depth(-6)[-1]],
    }
    assert "follow each other" in str(read(stepped).doubts)
    amounts = {"t (s)": T[1:], "I": 0.5 + 0.1 * np.resize([-1, 1, 0], 10)}
    assert "often falls" in str(read(amounts, head=-2).doubts)


def test_several_heads_give_alpha_and_the_sorptivity_at_the_highest():
    rng = np.random.default_rng(1)
    runs = [{"t": T, "head": h, "I": real_errors.added_up(depth(h), 0.03 * rng.normal(size=11))} for h in (-9, -5, -1)]
    result = invert.fit(pd.concat(map(pd.DataFrame, runs)), "infiltration", fixed=DISC, free=FREE, units="cm,s")
    truth = SOIL | {"sorptivity": np.sqrt(0.3 * 0.002 * np.exp(-0.1) / 0.055)}
    for name, value in truth.items():
        entry = (result.parameters | result.derived)[name]
        assert entry["lower"] < value < entry["upper"] and width(entry) < value, name
    assert result.derived["sorptivity"]["unit"] == "cm/s^0.5" and "one head" not in result.summary()
    later = invert.predict(result, head=-3, t=600, draws=100).table.iloc[0]
    assert later["overall_lower"] < depth(-3, 600) < later["overall_upper"]


def test_errors_that_add_up_leave_alpha_open_at_one_head():
    held = []
    for seed in range(6):
        model, data, fixed, truth = real_errors.draw("disc, one head", np.random.default_rng(seed))
        result = invert.fit(data, model, fixed=fixed, free=list(truth), rivals="none")
        held.append(result.parameters["gardner_alpha"]["upper"] > truth["gardner_alpha"])
    assert all(held) and "one head" in result.summary()


def test_a_batch_says_where_alpha_is_not_determined(measured, tracerfit):
    flags = (
        '--by location_ID --where location_ID=1_0_5 --where location_ID=11_1_0 --set "radius=2.25 cm" --set deficit=0.3'
    )
    status, said, _ = tracerfit(
        f"batch --model infiltration {flags} --free {FREE} --workers 1 --no-report --out out",
        measured / "experiments" / "minidisc.csv",
    )
    summary = pd.read_csv("out/summary.csv")
    assert status == 3 and said.count("not determined") == 2
    assert summary["gardner_alpha_determined"].tolist() == [False, True]
    assert summary["sorptivity_lower"][0] < 0.105 < summary["sorptivity_upper"][0] < 0.15  # the owners' value
    assert "not_identifiable" in codes(invert.load("out/1"))
