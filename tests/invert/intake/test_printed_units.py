"""Whatever unit is printed can be typed back."""

import itertools

import numpy as np
import pytest

import invert
from forward.argument import powers_with_signal
from forward.declaration import MODELS
from invert import formatting
from invert.case import Units
from invert.intake.quantities import Quantity
from invert.units import label
from tests.invert.curves import pulse

DIMENSIONS = sorted(
    {
        one.dimension
        for model in MODELS.values()
        for one in (*model.arguments.values(), *model.derived.values(), model.output({}))
    }
    | {"T^2", "L^4/T^2", "L/T^1.5", "C^2", "1/C/T"}  # of moments, and of the products that a ridge leaves
)
READINGS = [
    *((unit, None) for unit in ("mg/L", "µg/L", "g/cm^3", "mg/m³", "mg L-1", "ppb", "mM", "Bq/L", "µS/cm", "RFU", "%")),
    ("g/L", "µS/cm"),
    ("ppb", "mV"),
]


def typed_back(dimension, printed_in, into):
    for unit in (label(dimension, printed_in), formatting.unit(label(dimension, printed_in))):
        yield Quantity.parse("it", f"2 {unit or ''}", dimension).convert(into)


@pytest.mark.parametrize("dimension", DIMENSIONS)
def test_in_the_same_case(dimension):
    for length, time, reading in itertools.product(("cm", "m", "ft"), ("s", "d", "yr", "PV"), READINGS):
        units = Units(length, time, *reading)
        assert list(typed_back(dimension, units, units)) == pytest.approx([2, 2]), units


@pytest.mark.parametrize("dimension", DIMENSIONS)
@pytest.mark.parametrize(("time", "other", "ratio"), [("h", "min", 60), ("PV", "PV", 1)])
def test_in_a_case_with_other_units(dimension, time, other, ratio):
    lengths, times, concentrations, signals = powers_with_signal(dimension)
    expected = 2 * 100.0**lengths * ratio**times * 1000.0 ** (concentrations + signals)
    found = typed_back(dimension, Units("m", time, "g/L"), Units("cm", other, "mg/L"))
    assert list(found) == pytest.approx([expected] * 2)


IN_PORE_VOLUMES = {"t (PV)": pulse()["t"] / 1.2, "c": pulse()["c"]}
QUICK = {"noise": "gaussian", "posterior": False, "rivals": "none"}


def test_a_result_in_pore_volumes_goes_into_the_next_fit():
    fixed = {"x": "30 cm", "duration": f"{0.5 / 1.2} PV"}
    first = invert.fit(IN_PORE_VOLUMES, "column", fixed=fixed, free="R,DL", **QUICK).parameters
    assert formatting.unit(first["DL"]["unit"]) == "cm²/PV"
    fixed["DL"] = f"{first['DL']['best']} cm²/PV"
    for more in ({}, {"v": "30 cm/PV"}, {"v": "25 cm/d"}):
        again = invert.fit(IN_PORE_VOLUMES, "column", fixed=fixed | more, free="R", **QUICK).parameters
        assert again["R"]["best"] == pytest.approx(first["R"]["best"], rel=1e-4)


def test_a_simulation_in_pore_volumes():
    table = invert.simulate("column", fixed={"x": "30 cm", "t": "0.9,1.1 PV", "v": "30 cm/PV", "DL": "24 cm²/PV"})
    plain = invert.simulate("column", fixed={"x": 30, "t": [0.9, 1.1], "v": 30, "DL": 24})
    assert np.array_equal(table, plain) and table.attrs["units"]["t"] == "PV"


def test_pore_volumes_do_not_pass_for_days():
    with pytest.raises(invert.InputError, match="pore volumes"):
        invert.simulate("column", fixed={"x": "30 cm", "t": "1,2 d", "v": "25 cm/d", "DL": "24 cm²/PV"})
