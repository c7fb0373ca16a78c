"""The size of a misfit, the advice on it, assumed values, and groups that differ."""

import shlex

import numpy as np
import pandas as pd
import pytest

import forward
import invert
from invert.core.diagnosis.rivals import trials
from invert.decisions.comparison import _conclusion
from tests.invert.core.test_diagnosis import fit, message
from tests.invert.curves import PULSE, TIMES, codes, exact, pulse
from tests.synthetic import correlated_errors

LONG = np.linspace(0.3, 3.5, 70)


def test_the_quality_is_that_of_the_residuals():
    data = pulse()
    record = fit(data).to_dict()
    rms = np.sqrt(record["ssq"] / 40)
    expected = {"rms": rms, "r2": 1 - rms**2 / data["c"].var(), "share": rms / np.ptp(data["c"]), "systematic": 0}
    assert {key: record["quality"][key] for key in expected} == pytest.approx(expected, rel=1e-5)
    assert record["verdict"] == "good" and record["advice"] == []


def test_a_clean_fit_only_screens_the_rivals(monkeypatch):
    monkeypatch.delattr(trials, "maximise")
    assert not fit().warnings


@pytest.mark.parametrize("seed", range(5))
def test_mere_scatter_is_no_misfit_however_large(seed):
    assert not codes(fit(pulse(seed, 0.08, LONG), posterior=False)) & {"poor_fit", "misfit"}


def test_a_long_baseline_hides_nothing():
    def quality(end):
        t = np.arange(0.3, end, 0.03)
        c = forward.column_nonequilibrium(t=t, v=25, DL=5, beta=0.6, omega=0.7, **PULSE)
        return fit({"t": t, "c": c + np.random.default_rng(0).normal(0, 0.003, len(t))}, posterior=False).to_dict()[
            "quality"
        ]

    short, long = quality(4), quality(60)
    assert long["share"] < short["share"] / 3 and long["systematic"] == pytest.approx(short["systematic"], rel=0.3)


def test_a_slug_that_misses_a_quarter_of_its_mass_is_a_poor_fit():
    t = np.linspace(0.3, 12, 150)
    c = forward.column(x=30, t=t, v=25, DL=20, area=1) + 0.03 * (t > 1.4) * (12 - t) / 5
    result = fit({"t": t, "c": c}, ["v", "DL", "area"], fixed={"x": 30}, posterior=False)
    assert "less mass" in message(result, "poor_fit")


@pytest.mark.parametrize(
    ("truth", "given", "freed"),
    [
        ({"c0": 0.7}, {}, {"c0"}),
        ({"background": 0.15, "duration": 0.5}, {"duration": 0.5}, {"background"}),
        ({"t0": 0.5, "DL": 80, "duration": 0.5}, {"duration": 0.5, "v": 25}, {"t0"}),
        ({"duration": 0.8}, {}, {"duration"}),
        ({"ci": 1, "c0": 0}, {}, {"ci"}),
        ({"c0": 12, "duration": 0.8}, {}, {"c0", "duration"}),
    ],
)
def test_mistakes_in_the_set_up_are_found(tracerfit, truth, given, freed):
    c = forward.column(t=LONG, **{"x": 30, "v": 25, "DL": 20} | truth)
    pd.DataFrame({"t": LONG, "c": c + np.random.default_rng(0).normal(0, 0.005 * c.max(), 70)}).to_csv(
        "a.csv", index=False
    )
    flags = " ".join(f"--set {name}={value}" for name, value in (given | {"x": 30}).items())
    line = (
        f"fit a.csv --model column {flags} --free {'DL' if 'v' in given else 'v,DL'} --no-posterior --no-report --out "
        "out"
    )
    tracerfit(line)
    listed = invert.load("out").to_dict()["advice"]
    words = shlex.split(listed[0]["change"])
    assert {words[at + 1] for at, word in enumerate(words) if word == "--free"} == freed
    assert [one["share"] for one in listed] == sorted(one["share"] for one in listed)
    for one in listed:
        assert tracerfit(f"{line} {one['change']}")[0] != 2
        assert invert.load("out").to_dict()["quality"]["share"] == pytest.approx(one["share"], rel=0.1)


def test_a_model_of_the_users_own_brings_its_remedies():
    @forward.model(
        arguments={"leak": forward.Argument("a second loss", "1/T^2")},
        remedies=[forward.Remedy("the loss grows", ("leak",))],
    )
    def leaky_tank(*, t, decay, leak=0.0):
        return np.exp(-decay * t - leak * t**2)

    c = leaky_tank(t=LONG, decay=0.1, leak=0.6) + np.random.default_rng(0).normal(0, 0.003, 70)
    result = invert.fit({"t": LONG, "c": c}, leaky_tank, free=["decay"], posterior=False)
    assert result.to_dict()["advice"][0]["change"] == "--free leak"


def test_diffusion_that_would_rival_the_dispersion_is_said():
    slow = {"free": ["v", "alpha_x"], "units": "mm,d", "posterior": False}
    assert "De = 0 was assumed" in message(fit(**slow), "assumed_value")
    assert not fit(**slow, fixed=PULSE | {"De": 0}).warnings and not fit(**slow | {"units": "m,d"}).warnings


def runs(velocities, sigma=0.01):
    return [pd.DataFrame(pulse(seed, sigma, v=v)) for seed, v in enumerate(velocities)]


@pytest.mark.parametrize("layout", ["blocks", "interleaved", "labelled", "experiments"])
def test_runs_that_differ_are_found_however_they_are_laid_out(layout):
    def fitted(velocities, **more):
        curves = runs(velocities)
        if layout == "experiments":
            return invert.fit(
                model="column", fixed=PULSE, free=["v", "DL"], experiments=[{"data": c} for c in curves], **more
            )
        table = pd.concat(curves, keys=["A", "B", "C"], names=["Soil", None]).reset_index("Soil")
        if layout == "labelled":
            return fit(table.sample(frac=1, random_state=0), **more)
        return fit(
            table[["t", "c"]].sort_values("t", kind="stable") if layout == "interleaved" else table[["t", "c"]], **more
        )

    assert message(fitted([24, 25, 26]), "groups_differ").endswith('vary=["v"].')
    assert not fitted([25, 25, 25]).warnings
    settled = fitted([24, 25, 26], vary=["v"], **({"columns": {"run": "Soil"}} if layout == "labelled" else {}))
    own = sorted(entry["median"] for name, entry in settled.parameters.items() if name.endswith(".v"))
    assert own == pytest.approx([24, 25, 26], abs=0.15) and not settled.warnings


def test_runs_that_differ_only_by_their_slow_errors_do_not_differ():
    rng = np.random.default_rng(0)
    curves = [pd.DataFrame({"t": TIMES, "c": exact() + 0.01 * correlated_errors(rng, TIMES, 0.3)}) for _ in range(4)]
    assert "groups_differ" not in codes(fit(pd.concat(curves)))


@pytest.mark.parametrize(
    ("aicc", "cv", "words"),
    [
        (1, -6.8, "cross-validation prefers “a” with gaussian noise by 4.2 standard errors"),
        (1, 6.8, "cross-validation prefers “b”"),
        (1, -1, "hardly tell"),
        (12, 6.8, "treat the choice as open"),
        (12, 0, "cross-validation does not tell"),
        (12, -6.8, "strongly prefer"),
    ],
)
def test_a_comparison_weighs_both_scores(aicc, cv, words):
    keys = ("name", "noise", "delta_aicc", "delta_bic", "delta_cv", "delta_cv_stderr")
    rows = [("a", "gaussian", 0, 0, 0, 0), ("b", "gaussian", aicc, aicc, cv, 1.6)]
    assert words in _conclusion([dict(zip(keys, row, strict=True)) for row in rows])
