"""What a fit says of the rivals of its model, and verdicts that someone who knows the experiment would give."""

import shlex

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import forward
import invert
from tests import real_errors
from tests.invert.core.test_auto import fit, outlier_rows
from tests.invert.core.test_cases import message
from tests.invert.curves import PULSE, TIMES, codes, exact, pulse


@pytest.fixture
def fitted(case):
    def run(name, more=""):
        case(f"verdict/{name}", f"{more} --no-report")
        return invert.load("out")

    return run


def rival(result, words):
    return next(one for one in result.to_dict()["rivals"] if words in one["cause"])


def advice(result):
    return [one["change"] for one in result.to_dict()["advice"]]


def test_a_columns_outlet_at_a_low_peclet_number_gives_both_answers(fitted):
    result = fitted("low-peclet-called-good")
    assert result.to_dict()["verdict"] == "caution" and "column_length" in message(result, "depends_on_model")
    outlet = rival(result, "column ends")
    assert outlet["parameters"] == pytest.approx({"R": 17, "alpha_x": 12}, rel=0.05)
    assert fitted("low-peclet-called-good", outlet["change"]).to_dict()["verdict"] == "good"


def test_a_stream_reach_has_no_outlet():
    data = pulse(t=np.linspace(0.1, 5, 40), DL=200)
    for units, has_outlet in (("cm,d", True), ("m,d", False)):
        assert any("ends" in one["cause"] for one in fit(data, units=units).to_dict()["rivals"]) == has_outlet


def test_a_missed_tail_is_never_good_and_points_to_slow_sorption(fitted):
    result = fitted("slow-sorption-called-good")
    assert "misses all of the last 11" in message(result, "poor_fit") and "depends_on_model" in codes(result)
    slow = rival(result, "slow sorption")
    assert slow["standing"] == "preferred" and slow["parameters"]["R"] == pytest.approx(20, rel=0.1)
    assert advice(result)[0] == slow["change"] == "--model column_nonequilibrium --free beta,omega"
    assert slow["change"] in advice(fitted("tail-hijacks-weights"))


def test_a_cure_that_moves_the_answer_bars_a_good_verdict(fitted):
    result = fitted("unfinished-step-called-good")
    assert "alpha_x = 0.4" in message(result, "depends_on_model") and "source is weaker" in message(
        result, "depends_on_model"
    )
    assert rival(result, "source is weaker")["parameters"]["c0"] == pytest.approx(0.74, rel=0.03)


def test_a_slug_that_was_taken_for_a_step_is_named_first(fitted):
    changes = advice(fitted("slug-taken-for-a-step"))
    assert set(shlex.split(changes[0])) == {"--free", "area", "background"}
    assert not any(word in change for change in changes for word in ("ci", "--where", "mixing_time"))
    found = {name: one["best"] for name, one in fitted("slug-taken-for-a-step", changes[0]).parameters.items()}
    truth = {"v": 0.62, "DL": 0.5, "storage_ratio": 0.35, "exchange_rate": 0.02}
    assert {name: found[name] for name in truth} == pytest.approx(truth, rel=0.25)


def test_a_fit_that_explains_nothing_is_never_good(fitted):
    assert "explains none of the variation" in message(fitted("minidisc-cumulative-as-rate"), "poor_fit")


def test_a_fit_that_misses_most_of_the_mass_is_never_good():
    t = np.append(np.linspace(0.6, 2.4, 20), [30, 60, 90])
    result = fit(
        {"t": t, "c": np.where(t < 3, exact(t), 0.012) + np.random.default_rng(0).normal(0, 0.008, 23)}, sigma=0.008
    )
    assert "less mass" in message(result, "poor_fit")


def test_no_delay_of_several_pore_volumes_is_offered():
    t = np.linspace(4, 12, 50)
    data = {"t": t, "c": forward.column(x=30, t=t, v=25, DL=20, R=6) + np.random.default_rng(0).normal(0, 0.005, 50)}
    result = invert.fit(data, "column", fixed={"x": 30, "v": 25}, free=["DL"], posterior=False)
    assert "poor_fit" in codes(result) and "--free t0" not in advice(result)


@pytest.mark.parametrize("noise", ["auto", "gaussian"])
@pytest.mark.parametrize("row", [0, 7])
def test_one_wild_point_is_named_and_the_model_is_not_blamed(noise, row):
    data = pulse(t=np.linspace(0.6, 2.4, 8 if noise == "auto" else 14))
    data["c"][row] += 0.7
    result = fit(data, noise=noise)
    assert outlier_rows(result) == [row + 1] and not codes(result) & {"poor_fit", "misfit", "depends_on_model"}
    assert not advice(result)


@settings(max_examples=12)
@given(st.integers(0, 2**32 - 1))
def test_the_data_prefer_no_rival_of_the_right_model_by_much(seed):
    _, data, fixed, _ = real_errors.draw("white", np.random.default_rng(seed))
    result = fit(data, fixed=fixed, posterior=False)
    assert not result.warnings and rival(result, "slow sorption")["standing"] != "ruled out"


def test_precise_data_rule_out_what_rough_ones_allow():
    t = np.linspace(0.3, 6, 100)
    rough, precise = (rival(fit(pulse(sigma=sigma, t=t)), "matrix")["standing"] for sigma in (0.03, 0.0001))
    assert (rough, precise) == ("possible", "ruled out")


def test_a_free_decay_has_none_as_its_rival():
    without, decaying = (fit(pulse(decay=decay), free=["v", "DL", "decay"]) for decay in (0, 0.5))
    assert [rival(one, "not decay")["standing"] for one in (without, decaying)] == ["possible", "ruled out"]
    assert rival(without, "not decay")["change"] == "--set decay=none"


def test_rivals_can_be_switched_off(fitted, tracerfit):
    record = fitted("unfinished-step-called-good", "--rivals none").to_dict()
    assert record["rivals"] == record["advice"] == [] and record["verdict"] == "good"
    assert "overall_median" not in invert.predict("out", draws=50).table
    status, _, errors = tracerfit("predict out --rivals some")
    assert status == 2 and "--rivals cannot be 'some'; choose all or none" in errors


def test_a_model_of_the_users_own_declares_a_rival_with_its_prior():
    leak = forward.Rival(
        "the loss grows", ("leak",), ranges=lambda decay: {"leak": (decay**2 / 100, decay**2)}, chance=0.4
    )

    @forward.model(arguments={"leak": forward.Argument("a second loss", "1/T^2")}, rivals=[leak], closed_form=True)
    def ageing_tank(*, t, decay, leak=0.0):
        return np.exp(-decay * t - leak * t**2)

    c = ageing_tank(t=TIMES / 4, decay=0.5, leak=0.03) + np.random.default_rng(0).normal(0, 0.01, 40)
    result = invert.fit({"t": TIMES / 4, "c": c}, ageing_tank, free=["decay"])
    late = invert.predict(result, t=6).table.iloc[0]
    assert late["overall_lower"] < ageing_tank(t=6, decay=0.5, leak=0.03) < late["lower"]


def test_a_column_with_a_matrix_is_the_fracture():
    given = {"t": TIMES, "v": 25, "DL": 20, "matrix": 0.3, **PULSE}
    np.testing.assert_allclose(forward.column(**given), forward.fracture(**given), atol=1e-12)
    np.testing.assert_allclose(
        forward.column_nonequilibrium(beta=1, omega=1, **given), forward.fracture(**given), atol=1e-9
    )
