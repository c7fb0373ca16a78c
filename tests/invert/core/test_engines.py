"""The two engines against each other, many runs block by block, and the reports of progress."""

import pkgutil

import emcee
import lmfit
import numpy as np
import pytest

import invert
from invert.core.sampling import blocks, imitation, stand_in
from invert.core.search import multistart
from tests.benchmarks import ablation, engines, measured, replicates
from tests.invert.core.test_auto import fit
from tests.invert.curves import TRUTH, assert_quantiles, codes, exact, grid_quantiles, pulse


@pytest.mark.parametrize("noise", ["auto", "correlated"])
@pytest.mark.slow
def test_the_plain_engine_agrees_with_the_default(noise):
    default, plain = (fit(pulse(), noise=noise, engine=engine) for engine in ("default", "plain"))
    assert plain.converged and engines.gap(default, plain)[0] < engines.TARGET
    assert plain.parameters["DL"]["best"] == pytest.approx(default.parameters["DL"]["best"], rel=1e-3)


@pytest.mark.slow
def test_the_plain_engine_is_lmfit_and_emcee_and_gives_the_posterior_of_quadrature(monkeypatch):
    used = set()
    for owner, name in ((lmfit.Minimizer, "least_squares"), (emcee.moves.StretchMove, "get_proposal")):
        real = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a, real=real, name=name, **k: used.add(name) or real(*a, **k))
    for owner, name in ((multistart, "maximise"), (imitation.Imitation, "start"), (stand_in.StandIn, "__call__")):
        monkeypatch.delattr(owner, name)
    data = pulse(3, 0.06, np.linspace(0.7, 2.2, 12))
    result = fit(data, sigma=0.06, noise="gaussian", engine="plain")
    axes = np.linspace(np.log([19, 3]), np.log([31, 200]), 150).T
    v, DL = np.exp(np.meshgrid(*axes, indexing="ij"))[..., None]
    log_density = -(((exact(data["t"], v=v, DL=DL) - data["c"]) / 0.06) ** 2).sum(axis=-1) / 2
    for name, expected in zip(TRUTH, grid_quantiles(axes, log_density), strict=True):
        assert_quantiles(result.parameters[name], np.exp(expected))
    assert used == {"least_squares", "get_proposal"}


def test_a_plain_run_that_is_too_short_for_its_autocorrelation_time_says_so():
    result = fit(pulse(), engine="plain", max_evaluations=50_000)
    assert min(entry["ess"] for entry in result.parameters.values()) > 1000
    assert "not_converged" in codes(result) and "autocorrelation time" in " ".join(result.summary().split())


@pytest.mark.parametrize(("vary", "noise"), [(["v", "DL"], "auto"), (["v"], "gaussian")])
def test_moving_run_by_run_gives_the_same_posterior(vary, noise, monkeypatch):
    data = replicates.draw(5, np.random.default_rng(3))[0]
    keys = {"fixed": {"x": 30}, "free": ["v", "DL"], "vary": vary, "noise": noise}
    whole = invert.fit(data, "column", **keys)
    monkeypatch.setattr(blocks, "_FEWEST_PARAMETERS", 1)
    by_run = invert.fit(data, "column", **keys)
    assert by_run.converged and 0 < engines.gap(by_run, whole)[0] < engines.TARGET


@pytest.mark.slow
def test_ten_real_runs_with_three_parameters_each_converge(measured_jobs):
    result = invert.fit(**measured.pfos_runs("column"))
    assert result.converged and 3 < result.parameters["R"]["lower"] < result.parameters["R"]["upper"] < 7


class Cancelled(Exception):
    pass


@pytest.mark.parametrize("engine", ["default", "plain"])
@pytest.mark.parametrize("stage", ["Searching", "Sampling", "Profiling", "Checking"])
def test_a_fit_can_be_cancelled_within_every_stage(stage, engine, monkeypatch):
    monkeypatch.setattr("invert.core.progress._PAUSE", -1)
    told = []

    def listen(now, share):
        assert 0 <= share <= 1
        told.append(now)
        if told.count(stage) == 3:
            raise Cancelled

    with pytest.raises(Cancelled):
        fit(pulse(), engine=engine, profile=True, max_evaluations=4000, progress=listen)
    assert told[-1] == stage


def test_every_shortcut_that_the_ablation_switches_off_exists():
    targets = [target for shortcuts, _ in ablation.AREAS.values() for one in shortcuts.values() for target in one]
    assert len(targets) > 20 and all(pkgutil.resolve_name(f"invert.core.{target}") is not None for target in targets)
