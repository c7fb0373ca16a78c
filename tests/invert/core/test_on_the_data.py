"""Where the model is wrong, the fit and its posterior must still follow the data."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import forward
import invert
from invert.core.noise.auto import nodes
from tests import real_errors
from tests.benchmarks import measured
from tests.benchmarks.ablation import posterior_of, problem_of
from tests.invert.core.test_auto import holds, outlier_rows
from tests.invert.curves import PULSE, codes, exact, width


@pytest.fixture
def fitted(case):
    def run(name):
        case(name, "--no-report")
        return invert.load("out")

    return run


def factor(entry):
    return entry["upper"] / entry["lower"]


def test_the_posterior_keeps_a_peak_that_the_model_misses_in_shape(fitted):
    result = fitted("core/posterior-leaves-the-peak")
    assert [result.parameters["v"][end] for end in ("lower", "upper")] == pytest.approx([0.033, 0.033], rel=0.15)
    assert measured.draws_with_the_signal(result) > 0.95 and "poor_fit" in codes(result)


@settings(max_examples=8)
@given(st.integers(0, 2**32 - 1))
@pytest.mark.slow
def test_any_tailing_slug_keeps_its_arrival(seed):
    rng, t = np.random.default_rng(seed), np.linspace(0.1, 6, 50)
    medium = {"DL": 10 ** rng.uniform(-2.3, -1.5), "beta": rng.uniform(0.4, 0.8), "omega": rng.uniform(0.3, 1.5)}
    c = forward.column_nonequilibrium(x=1, t=t, v=1, area=1, **medium)
    data = {"t": t, "c": c + 0.2 + rng.normal(0, 0.003, 50)}
    result = invert.fit(data, "column", fixed={"x": 1}, free=["v", "DL", "area", "background"])
    assert factor(result.parameters["v"]) < 3 and measured.draws_with_the_signal(result) > 0.95


def test_a_level_without_a_front_keeps_its_slow_errors():
    t = np.linspace(3, 6, 200)
    c = 0.6 + 0.01 * real_errors.wander(np.random.default_rng(0), t, 0.5)
    entry = invert.fit({"t": t, "c": c}, "column", fixed={"x": 30, "v": 25, "DL": 20}, free=["c0"]).parameters["c0"]
    assert entry["lower"] < 0.6 < entry["upper"] and width(entry) > 4 * 3.92 * entry["lsq_stderr"]


def test_no_spike_hides_between_two_samples(fitted):
    result = fitted("core/spike-between-samples")
    assert measured.peak_between_samples(result) < 1.3 and measured.draws_with_the_signal(result) > 0.95
    assert "poor_fit" in codes(result) and "not_identifiable" not in codes(result)
    assert 10 < result.parameters["area"]["lower"] < 30 < result.parameters["area"]["upper"] < 100


def test_a_peak_that_the_samples_miss_is_kept_if_they_demand_it():
    t, truth = np.array([0.6, 0.7, 0.75, 0.8, 0.83, 1.2, 1.25, 1.3, 1.4, 1.6]), {"v": 1, "DL": 0.005, "area": 1}
    c = forward.column(x=1, t=t, **truth) * np.random.default_rng(0).normal(1, 0.01, 10)
    result = invert.fit({"t": t, "c": c}, "column", fixed={"x": 1}, free=list(truth))
    assert measured.peak_between_samples(result) > 4
    assert result.parameters["area"]["median"] == pytest.approx(1, rel=0.1)


def test_a_low_tail_does_not_take_the_weights_from_the_pulse(fitted):
    result = fitted("verdict/tail-hijacks-weights")
    assert 4 < result.parameters["R"]["lower"] < result.parameters["R"]["upper"] < 7
    assert result.parameters["alpha_x"]["upper"] < 3 and not outlier_rows(result)


@pytest.mark.slow
def test_a_long_tail_that_the_model_can_mimic_does_not_either():
    t, fixed = np.append(np.linspace(0.2, 2, 10), np.geomspace(3, 80, 150)), {"x": 7, "v": 60, "duration": 0.9}
    tail = forward.column(t=t, R=30, alpha_x=20, **fixed)
    c = np.where(t < 2.5, forward.column(t=t, R=5, alpha_x=1, **fixed), tail)
    data = {"t": t, "c": c * np.random.default_rng(0).lognormal(0, 0.1, len(t))}
    assert invert.fit(data, "column", fixed=fixed, free=["R", "alpha_x"]).parameters["R"]["upper"] < 8


def test_a_decline_over_decades_is_still_fitted_by_its_small_values():
    t, rng = np.linspace(0.2, 6, 12), np.random.default_rng(1)
    data, fixed = {"t": t, "c": 100 * np.exp(-t + rng.normal(0, 0.4, 12))}, {"x": 1, "v": 1e-6, "DL": 1e-9, "c0": 0}
    result = invert.fit(data, "column", fixed=fixed, free=["ci", "decay"])
    assert holds(result, {"ci": 100, "decay": 1}) and width(result.parameters["decay"]) < 0.7


@pytest.mark.parametrize("name", ["tuhh_pulse", "neon_king_s4", "creston_down", "kortright_bromide", "pfos_Q24_C"])
@pytest.mark.slow
def test_real_curves_that_once_floated_away(measured_jobs, name):
    result = invert.fit(**measured_jobs[name])
    assert factor(result.parameters.get("v") or result.parameters["R"]) < 3 and not outlier_rows(result)
    assert measured.draws_with_the_signal(result) > 0.95 and measured.peak_between_samples(result) < 1.3


@pytest.mark.parametrize("kind", ["drift", "proportional", "non-detects"])
def test_the_nodes_of_a_long_log_give_the_posterior_of_all_its_rows(kind, monkeypatch):
    rng, t = np.random.default_rng(0), np.sort(np.random.default_rng(1).uniform(0.3, 4, 1500))
    c = exact(t) + 0.01 * rng.normal(size=1500) * (0.1 + 5 * exact(t) if kind == "proportional" else 1)
    c += 0.01 * np.sin(5 * t) * (kind == "drift")
    data = {"t": t, "c": ["<0.03" if value < 0.03 else value for value in c] if kind == "non-detects" else c}
    condensed = posterior_of(problem_of(data, model="column", fixed=PULSE, free=["v", "DL"]))
    monkeypatch.setattr(nodes, "_LONG_CURVE", np.inf)
    whole = posterior_of(problem_of(data, model="column", fixed=PULSE, free=["v", "DL"]))
    u = rng.multivariate_normal(whole.heaviest.u, 2 * whole.covariance(whole.components[0]), 50)
    assert condensed.evaluated.size < 500 < whole.evaluated.size
    np.testing.assert_allclose(condensed(u) - whole(u).max(), whole(u) - whole(u).max(), rtol=0.02, atol=0.02)


def test_a_one_second_log_is_fitted_on_its_nodes(fitted, monkeypatch):
    rows, stream = [], forward.stream.evaluate
    monkeypatch.setattr(forward.stream, "evaluate", lambda *given: rows.append((c := stream(*given)).size) or c)
    result = fitted("core/one-second-log")
    assert result.converged and holds(result, {"flow_rate": 1.0})
    assert sum(rows) < 4400 * result.to_dict()["sampler"]["evaluations"] / 10


def test_the_walkers_find_no_spike_that_the_search_missed(measured_jobs):
    result = invert.fit(**measured_jobs["kortright_rhodamine"], seed=3, rivals="none")
    assert result.converged and measured.peak_between_samples(result) < 1.3
