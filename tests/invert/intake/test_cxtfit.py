"""CXTFIT files of our own making."""

import numpy as np
import pytest

import forward
import invert
from invert.intake.case_files import requests_from
from invert.intake.prepare import job

T = np.linspace(1, 12, 23)
GRID = "H\nlabels\n1 0 10 23 0.5 1 1"
FLOW = {"v": 4, "DL": 3, "R": 1.5}


def case(head="0 1 1", modc="1", b="", c="4 3 1.5 0", d="2\n1", e="0", f="0", last=GRID):
    b = f"B\nlabels\n{b}\n" if b else ""
    return f"A\nA title\n\nlabels\n{head}\nlabels\n{modc}\n{b}C\nlabels\n{c}\nD\n\n{d}\nE\n\n{e}\nF\n\n{f}\n{last}\n"


def data(t, c, layout=1, x=10):
    rows = {0: "{2} {0} {1}", 1: "{0}, {1} surplus", 3: "{1:10.7f}{2:10.3f}{0:10.4f}"}[layout]
    body = "\n".join(rows.format(*row, x) for row in zip(t, c, strict=True))
    return f"G\nlabels\n{layout}\n{f'{x}{chr(10)}' * (layout == 1)}labels\n{body}\n         0         0         0"


@pytest.fixture
def saved(tmp_path):
    def save(*cases):
        (tmp_path / "CASE.IN").write_text(f"{len(cases)}\n{''.join(cases)}\x1a")
        return tmp_path / "CASE.IN"

    return save


@pytest.mark.parametrize(
    ("blocks", "same"),
    [
        ({"c": "4, 3.0D0\n1.5 0.3"}, {"decay": 0.2}),
        ({"modc": "3", "d": "1\n2.5"}, {"concentration": "resident", "area": 2.5}),
        ({"modc": "5", "d": "3\n2 1.5"}, {"c0": 2, "duration": 1.5}),
        ({"d": "4\n3\n1 0\n0.5 2\n0 3"}, {"inlet": ([0, 2, 3], [1, 0.5, 0])}),
        ({"d": "0", "e": "1\n0.7"}, {"c0": 0, "ci": 0.7}),
        (
            {"head": "0 1 2", "modc": "1 10", "c": "4 3 1.5 0.75", "d": "3\n1 0.6", "last": "H\n\n1 0 1 23 0.2 0.4 1"},
            {"decay": 0.2, "duration": 1.5},
        ),
        ({"head": "-1 1 3", "modc": "1 20", "d": "1\n0.5", "last": "H\n\n1 0 10 23 0.1 0.2 1"}, {"area": 2.5}),
        ({"head": "1 1 0", "b": "0 0 0", "c": "4 3 1.5 0\n1 1 0 0", "last": data(T, T)}, {}),
    ],
)
def test_forward_cases_of_mode_1(saved, blocks, same):
    table = invert.simulate(saved(case(**blocks)))
    np.testing.assert_allclose(table["t"], T)
    np.testing.assert_allclose(table["c"], forward.column(x=10, t=T, **FLOW, **same), atol=1e-12)


def test_mode_2_with_one_decay_rate_in_its_dimensionless_form(saved):
    mu1, mu2 = (0.1 * share * 1.5 * 20 / 4 for share in (0.6, 0.4))
    table = invert.simulate(saved(case("0 2 1", "1 20", c=f"4 3 1.5 0.6 2 {mu1} {mu2}")))
    expected = forward.column_nonequilibrium(x=10, t=T, **FLOW, beta=0.6, omega=2, length=20, decay=0.1)
    np.testing.assert_allclose(table["c"], expected, atol=1e-9)


@pytest.mark.parametrize("layout", [0, 1, 3])
def test_a_fit_keeps_the_flags_and_bounds(saved, layout):
    c = forward.column(x=10, t=T, **FLOW, duration=1.5)
    blocks = {"b": "50 1 1", "c": "1 1 1.5 0\n1 1 0 0\n0.1 999 999 999\n50 999 999 999", "d": "3\n1 1\n0 1\n0 0.5\n0 5"}
    result = invert.fit(saved(case("1 1 1", **blocks, last=data(T, c, layout))), posterior=False)
    assert {name: p["lsq"] for name, p in result.parameters.items()} == pytest.approx(
        {"v": 4, "DL": 3, "duration": 1.5}, rel=1e-5
    )
    assert result.to_dict()["priors"]["duration"] == {"prior": "loguniform", "min": 0.5, "max": 5}


def test_profiles_and_a_first_row_of_zeros(saved):
    last = "G\n\n2\n3.5\n\n0 0\n5 0.8\n9 0.4\n0 0"
    (experiment,) = job(*requests_from(saved(case("1 1 1", b="9 0 0", c="4 3 1 0\n1 0 0 0", last=last)), {}))[
        0
    ].experiments
    assert experiment.columns["x"].tolist() == [0, 5, 9] and experiment.columns["t"].tolist() == [3.5] * 3


@pytest.mark.parametrize(
    ("b", "flags", "fixed", "free"),
    [
        ("1 0", "0 0 1 0 1 0 0", {"equilibrium_sites": 0}, {"R": {"min": 1, "start": 2}}),
        ("2 0", "0 0 0 1 0 0 0", {"mu1": 0.3, "mu2": 0.1}, {"beta": {"min": 0.5, "max": 0.9999, "start": 0.6}}),
        ("2 2", "0 0 1 1 0 0 0", {"mu2": 0}, {"equilibrium_sites": {}}),
        ("0 1", "0 0 0 0 0 1 1", {"mu2": None}, {"mu1": {"start": 0.3}, "mu2": None}),
        ("0 2\nPHIM\n0.75", "0 0 0 0 1 0 0", {"mu2": pytest.approx(0.1)}, {"omega": {"max": 100, "start": 2}}),
        ("3 0\nPHIM\n0.5", "0 0 0 1 0 0 0", {}, {"beta": {"min": 0.25, "max": 0.75, "start": 0.6}}),
    ],
)
def test_the_ties_of_block_b(saved, b, flags, fixed, free):
    file = saved(case("1 2 1", "1 10", f"9 0 0\nlabels\n{b}", f"4 3 2 0.6 2 0.3 0.1\n{flags}", last=data(T, T / 12)))
    (request,) = requests_from(file, {})
    assert {name: request["fixed"].get(name) for name in fixed} == fixed
    assert {name: request["free"].get(name) for name in free} == free


@pytest.mark.parametrize(
    ("blocks", "named"),
    [
        ({"head": "0 5 1"}, "MODE 5"),
        ({"modc": "4"}, "MODC 4"),
        ({"d": "5\n1 1 1"}, "MODB 5 in block D"),
        ({"d": "6"}, "MODB 6"),
        ({"e": "2\n1\n1 0"}, "MODI 2 in block E"),
        ({"f": "1\n0.1"}, "MODP 1 in block F"),
        ({"c": "4 3 1.5"}, "line 12: expected the values of block C"),
        ({"last": "H"}, "file ends"),
    ],
)
def test_anything_else_is_refused_by_name(saved, blocks, named):
    with pytest.raises(invert.InputError, match=named):
        invert.simulate(saved(case(**blocks)))
