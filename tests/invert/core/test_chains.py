"""Fitting and predicting a decay chain."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import forward
import invert
from invert.results.case_text import case_toml, to_toml
from tests.synthetic import members

TABLE = pd.read_csv(Path(__file__).parents[2] / "cases" / "field" / "solvent-chain" / "data.csv")
SITE = {"v": 40, "alpha_x": 8, "alpha_y": 0.8, "alpha_z": 0.02, "width": 15, "z2": 3, "z": 0, "VC.c0": 0}
QUICK = {"units": "m,yr", "posterior": False, "rivals": "none", "noise": "lognormal"}
COLUMN, RATES, YIELDS = {"t": 200, "v": 1, "alpha_x": 1}, (0.05, 0.03, 0.08), (96.94 / 131.39, 62.5 / 96.94)


def best(table=TABLE, chain="TCE,cis-DCE,VC", fixed=SITE, free="half_life,c0", **more):
    result = invert.fit(table, "patch", chain=chain, fixed=fixed, free=free, **QUICK | more)
    return [entry["best"] for entry in result.parameters.values()]


@pytest.fixture(scope="module")
def plain():
    return best()


@pytest.fixture(scope="module")
def profile(tmp_path_factory):
    x = np.arange(4, 84, 4.0)
    c = members(forward.column, COLUMN | {"x": x}, RATES, YIELDS, [10, 0, 0])
    c *= np.exp(np.random.default_rng(0).normal(0, 0.05, c.shape))
    table = pd.DataFrame({"x": x} | {f"{name} (mg/L)": one for name, one in zip(("TCE", "DCE", "VC"), c, strict=True)})
    result = invert.fit(table, "column", chain=["TCE", "DCE", "VC"], fixed=COLUMN | {"c0": 10}, free=["decay"])
    result.save(folder := tmp_path_factory.mktemp("chain"), report=False)
    return folder


def test_a_laboratory_table_gives_each_member_its_rate(case):
    assert case("field/solvent-chain")[0] == 0
    result = invert.load("out")
    truth = {"alpha_y": 0.8, "TCE.half_life": 1.2, "cis-DCE.half_life": 2.0, "VC.half_life": 0.9}
    for name, value in (truth | {"TCE.c0": 12, "cis-DCE.c0": 3}).items():
        assert result.parameters[name]["lower"] < value < result.parameters[name]["upper"], name
    assert result.derived["VC.yield"]["best"] == pytest.approx(YIELDS[1]) and not result.warnings


def test_other_names_units_and_layouts_give_the_same_fit(plain):
    spelled = {"TCE": "Trichloroethene", "cis-DCE": "cis-1,2-Dichloroethene", "VC": "Vinyl chloride"}
    others = TABLE[TABLE["Analyte"] == "VC"].assign(Analyte="trans-1,2-Dichloroethene")
    mixed = pd.concat([TABLE.replace(spelled), others], ignore_index=True)
    mixed.loc[mixed["Analyte"] == "Vinyl chloride", ["Result", "Units"]] = [
        [1000 * c, "ug/L"] for c in others["Result"]
    ]
    assert best(mixed) == pytest.approx(plain, rel=1e-3)
    with pytest.raises(invert.InputError, match="DCE could be cis-1,2-Dichloroethene or trans"):
        best(mixed, "TCE,DCE,VC")
    wide = TABLE.pivot_table("Result", ["Well", "x (m)", "y (m)"], "Analyte").add_suffix(" (mg/L)").reset_index()
    assert best(wide, "TCE,cis-1,2-DCE,VC") == pytest.approx(plain, rel=1e-3)


def test_in_molar_units_the_yields_are_one(plain):
    masses = TABLE["Analyte"].map({"TCE": 131.39, "cis-DCE": 96.94, "VC": 62.5})
    molar = best(TABLE.assign(Result=TABLE["Result"] / masses, Units="mmol/L"))
    assert np.multiply(molar, [1, 131.39, 1, 96.94, 1]) == pytest.approx(plain, rel=1e-3)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"chain": None, "fixed": {"v": 40}}, 'fit them together with chain="TCE,cis-DCE,VC"'),
        ({"chain": "VC,cis-DCE", "fixed": SITE | {"VC.c0": 1}}, "list the parent first"),
        ({"chain": "PCE,TCE,VC"}, "has no analyte 'PCE'"),
        ({"chain": "TCE"}, "2 to 6 different analytes"),
        ({"fixed": SITE | {"VC.R": 2}}, "share R; give it without"),
        ({"fixed": SITE | {"DCE.c0": 2}}, "no member of the chain"),
        ({"fixed": SITE | {"TCE.yield": 1}}, "has no parent"),
        ({"table": TABLE.replace({"cis-DCE": "X"}), "chain": "TCE,X,VC"}, "yield of X from TCE is not known"),
        ({"table": TABLE.assign(Units=np.where(TABLE["Analyte"] == "VC", "umol/L", "mg/L"))}, "cannot be converted"),
    ],
)
def test_what_cannot_be_a_chain_is_refused(keys, message):
    with pytest.raises(invert.InputError, match=message):
        best(**keys)


def test_each_member_has_a_plume_length_against_its_own_limit(profile):
    limits = {"TCE": "1 mg/L", "DCE": "900 ug/L", "VC": 0.2}
    answer = invert.predict(profile, limit=limits, draws=100, rivals="none")
    lengths = answer.events.query("name == 'plume_length'").set_index("experiment")
    x = np.linspace(1, 200, 2000)
    truths = members(forward.column, COLUMN | {"x": x}, RATES, YIELDS, [10, 0, 0])
    for name, limit, c in zip(limits, (1, 0.9, 0.2), truths, strict=True):
        assert lengths.loc[name, "median"] == pytest.approx(x[c > limit].max(), rel=0.03)
    assert answer.table.groupby("experiment", sort=False)["limit"].first().tolist() == pytest.approx([1, 0.9, 0.2])
    assert answer.plot(experiment="VC").get_ylabel() == "VC (mg/L)"


def test_a_weaker_parent_gives_weaker_products(profile):
    def median(**at):
        return invert.predict(profile, at | {"x": 30}, draws=40, rivals="none").table["median"]

    np.testing.assert_allclose(median(**{"TCE.c0": 1}), median() / 10, rtol=1e-6)
    with pytest.raises(invert.InputError, match="say whose"):
        median(c0=1)


def test_the_saved_case_repeats_the_fit(profile):
    result = invert.load(profile)
    (profile / "again.toml").write_text(text := case_toml(result.to_dict()), encoding="utf-8")
    assert tomllib.loads(text)["chain"] == ["TCE", "DCE", "VC"]
    again = invert.fit(profile / "again.toml", posterior=False, rivals="none")
    for name, rate in zip(result.parameters, RATES, strict=True):
        assert again.parameters[name]["best"] == pytest.approx(result.parameters[name]["best"], rel=1e-3)
        assert again.parameters[name]["best"] == pytest.approx(rate, rel=0.05)


def test_a_chain_is_simulated_at_the_points_of_its_data(tmp_path):
    case = {"model": "column", "chain": ["TCE", "VC"], "data": {"x": [10, 30], "TCE": [1, 1], "VC": [1, 1]}}
    case["fixed"] = COLUMN | {"c0": 10, "TCE.decay": 0.05, "VC.decay": 0.02, "VC.yield": 0.5}
    (tmp_path / "case.toml").write_text(to_toml(case), encoding="utf-8")
    expected = members(forward.column, COLUMN | {"x": [10, 30]}, (0.05, 0.02), [0.5], [10, 0])
    np.testing.assert_allclose(invert.simulate(tmp_path / "case.toml")["c"], expected.ravel())
    with pytest.raises(invert.InputError, match="needs data"):
        invert.simulate(tmp_path / "case.toml", fixed={"x": "1:9:5"})
