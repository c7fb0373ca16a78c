"""Five jobs from the raw file to the report, each within its count of actions. The files are synthetic, in the forms
of real ones."""

import re

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import forward
from invert.api import examples


def noise(size, seed=0):
    return np.random.default_rng(seed).normal(size=size)


def estimate(user, name):
    row = user["#estimates tr"].filter(has=user.page.get_by_text(name, exact=True).and_(user["code"]))
    return float(row.locator("td").nth(1).inner_text())


def test_a_photometer_log_of_a_step_with_a_baseline(user, tmp_path):
    t = np.arange(0, 400, 5.0)
    c = forward.column(x=15.2, t=t, v=0.2, alpha_x=0.6, c0=46, background=1.4) + 0.1 * noise(len(t))
    rows = [
        f"{0.62 + s / 86400:.10f}\t{value:.10f}\t{2.6 * 0.9**value:.10f}\t0.0000000000"
        for s, value in zip(t, c, strict=True)
    ]
    head = "Day fraction since midnight on \tPhotometer Conc (mg/L)\tPhotometer  (volts)\tSource pressure (Pa)\nstart"
    (path := tmp_path / "dye step.xls").write_text("\n".join([head, *rows]))

    user.picture("welcome")
    user.drop(path)
    expect(user[".problem"]).to_be_visible()
    user.picture("question")
    user.click("The tracer went in at the first row")
    expect(user["#account"]).to_contain_text("80 rows used")
    user.picture("data")
    user.choose_model("column")
    expect(user["#way"]).to_contain_text("looks like a step")
    user.picture("blank")
    user.give(x="15.2 cm")
    expect(user["#onward"]).to_contain_text("first guess")
    user.picture("experiment")
    assert user.fit() > 0.9
    user.picture("fit")
    assert estimate(user, "alpha_x") == pytest.approx(0.6, rel=0.1)
    assert "dye step.xls" in user.hand_in()
    user.picture("use")
    assert user.actions <= 12


def test_a_salt_slug_with_clock_times_gives_a_discharge(user, tmp_path):
    t = np.arange(-300, 2400, 20.0)
    reach = {"x": 80, "v": 0.15, "DL": 0.25, "storage_ratio": 0.2, "exchange_rate": 0.002}
    readings = 270 + 2.1 * forward.stream(t=t, mass=1200, flow_rate=0.034, **reach) + 0.3 * noise(len(t))
    clock = (pd.Timestamp("2025-06-03 10:15") + pd.to_timedelta(t, "s")).strftime("%H:%M:%S")
    pd.DataFrame({"Time": clock, "SpC (uS/cm)": readings.round(1)}).to_csv(path := tmp_path / "reach.csv", index=False)

    user.drop(path)
    user.enter("start", "10:15")
    user.choose_model("stream")
    expect(user["#way"]).to_contain_text("looks like a slug")
    user.give(mass="1200 g", calibration="2100 uS/cm per g/L", x="80 m")
    user.picture("stream")
    assert user.fit() > 0.9
    flow = user["#estimates tr"].filter(has_text="discharge")
    seconds = {"m³/s": 1, "m³/min": 60, "m³/h": 3600, "m³/d": 86400}[flow.locator("td").nth(3).inner_text()]
    assert estimate(user, "flow_rate") / seconds == pytest.approx(0.034, rel=0.03)
    assert "discharge" in user.hand_in()
    assert user.actions <= 14


def test_a_convergent_well_test(user, tmp_path):
    t = np.linspace(1, 6000, 60)
    aquifer = {"r": 8.8, "flow_rate": 0.0061, "thickness": 4.6, "porosity": 0.01, "alpha_x": 0.8}
    c = forward.well_convergent(t=t, mass=1000, recovery=0.77, **aquifer) + 0.5 * noise(len(t))
    pd.DataFrame({"t (s)": t.round(), "c (ppb)": c.round(2)}).to_csv(path := tmp_path / "pumped.csv", index=False)

    user.drop(path)
    user.choose_model("well_convergent")
    user.give(mass="1 g", r="8.8 m", thickness="4.6 m", flow_rate="6.1 L/s")
    user.enter("thickness:spread", "0.2")
    assert user.fit() > 0.9
    assert estimate(user, "recovery") == pytest.approx(0.77, rel=0.03)
    assert "thickness" in user.hand_in()
    assert user.actions <= 14


def test_bromide_and_a_sorbing_tracer_together(user, tmp_path):
    t, column = np.linspace(0.5, 60, 50), {"x": 30, "v": 3, "alpha_x": 0.8, "duration": 8}
    table = {"Time (h)": t} | {
        f"{name} C/C0": forward.column(t=t, R=R, **column) + 0.01 * noise(50, seed)
        for seed, (name, R) in enumerate({"Br": 1, "Atrazine": 2.8}.items())
    }
    pd.DataFrame(table).round(4).to_excel(path := tmp_path / "two tracers.xlsx", index=False)

    user.drop(path)
    user.enter("columns.c", "2")
    user.actions += 1
    user["[data-action=tracer]"].select_option("3")
    user.choose_model("column")
    user.give(x="30 cm", duration="8 h")
    user.picture("joint")
    assert user.fit() > 0.9
    user.picture("joint-fit")
    assert estimate(user, "Atrazine.R") == pytest.approx(2.8, rel=0.02)
    expect(user["#estimates"]).to_contain_text("R (Atrazine)")
    assert "Atrazine" in user.hand_in()
    assert user.actions <= 20


def test_a_site_with_a_wells_file_gives_the_length_of_its_plume(user):
    user.drop(examples.FOLDER / "patch" / "data.csv", examples.FOLDER / "patch" / "wells.csv")
    user.enter("start", "2014-03-01")
    expect(user["#chart-map"]).to_contain_text("4187650")
    user.picture("site-data")
    user.choose_model("patch")
    expect(user["#argument-x, #argument-east, #argument-z"]).to_have_count(0)
    user.give(source_east="512340 m", source_north="4187620 m", width="12 m", z2="2 m", v="35 m/yr", alpha_x="6 m")
    user.picture("site")
    assert user.fit() > 0.9
    user.picture("site-fit")
    assert estimate(user, "azimuth") == pytest.approx(62, abs=1)
    user.click(re.compile("^Next: predict"))
    user.enter("limit.", "5 µg/L")
    user.click("Answer")
    expect(user[".prediction"]).to_contain_text("plume length")
    user.picture("site-use")
    assert "How long is the plume?" in user.download("Report").read_text(encoding="utf-8")
    assert user.actions <= 24
