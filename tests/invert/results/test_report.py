"""The report as its reader meets it: as a page, in Word, and as a workbook."""

import html
import io
import re
from pathlib import Path

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from latex2mathml.converter import convert

import forward
import invert
from forward.declaration import MODELS
from invert.messages import change
from invert.report.contents.equations import equations_of
from invert.report.contents.methods import references
from invert.report.document import Document, Equation
from invert.report.word import as_word
from invert.results import prose
from tests.invert.curves import PULSE, TIMES, pulse
from tests.synthetic import DATASETS

HOSTILE = '=SUM(A1) <b>&amp; "$x^2$"\x07'
AS_SHOWN = HOSTILE.replace("\x07", "�")
INNER_TERMS = r"\s--[a-z]|leave out|chance of a slow|fall above|fading (below|above)|100\.0%|`"


def words_of(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    return html.unescape(re.sub(r"<(style|svg|math)\b.*?</\1>|<[^>]*>", "", page.replace("<hr>", "\f"), flags=re.S))


def words_in_word(folder):
    body = docx.Document(folder / "report.docx").element.body
    return "\n".join("".join(paragraph.xpath(".//w:t/text()")) for paragraph in body.xpath("//w:p"))


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    result, folder = invert.fit(DATASETS / "patch" / "case.toml", rivals="none"), tmp_path_factory.mktemp("site")
    for limit in ("5 ug/L", "0.5 mg/L", "5 ug/L"):
        result.attach(invert.predict(result, limit=limit, draws=40))
    result.save(folder, report={"author": HOSTILE, "project": "Depot"}, formats="html,docx,xlsx")
    return folder


def test_the_first_page_has_the_answer(site):
    first, (length,) = words_of(site).split("\f")[0], invert.load(site).to_dict()["predictions"][1]["events"][-1:]
    assert length["name"] == "plume_length" and f"{length['median']:.0f}"[:2] in first
    for expected in (
        "Project: Depot",
        "Analyte: Benzene",
        "how long is the plume?",
        "0.005 mg/L",
        "0.5 mg/L",
        "Figure 1",
    ):
        assert expected in first
    assert first.strip().endswith(" ".join(prose.trust(invert.api.result.fit_of(site).record)))


def test_word_and_the_page_say_the_same_in_the_same_order(site):
    def outline(text):
        return re.findall(r"^(?:\d  .*|Appendix .*|(?:Table|Figure) \d+\. .*)", text, re.M)

    headings = [line for line in outline(words_of(site)) if line[0] not in "TF"]
    assert [line.partition("  ")[2] for line in headings] == [
        *("Data", "Model", "Results", "What the results depend on", "Methods", "References"),
        *("Diagnostics", "Data table", "Case file"),
    ]
    assert outline(words_in_word(site)) == outline(words_of(site))
    assert "Wexler, E. J. (1992)" in words_in_word(site)


def test_it_is_written_for_a_reader(site):
    assert not re.findall(INNER_TERMS, words_of(site))
    assert "over 99%" in words_of(site)
    assert not (site / "figures" / "sensitivity.svg").exists()  # every well is steady


def test_users_text_stays_text(site):
    assert f"Author: {AS_SHOWN}" in words_of(site) and f"Author: {AS_SHOWN}" in words_in_word(site)
    (cell,) = (row[1] for row in openpyxl.load_workbook(site / "report.xlsx")["About"] if row[0].value == "author")
    assert (cell.value, cell.data_type) == (AS_SHOWN, "s")


def test_the_workbook_holds_the_numbers(site):
    sheets, result = pd.read_excel(site / "report.xlsx", sheet_name=None), invert.load(site)
    estimates = sheets["Estimates"].set_index("name")
    assert estimates.loc["half_life", "median"] == pytest.approx(result.parameters["half_life"]["median"], rel=1e-12)
    np.testing.assert_allclose(sheets["Data"]["observed (mg/L)"], result.observations["observed"])
    np.testing.assert_allclose(sheets["Curves"]["upper (mg/L)"], result.curves["upper"])
    np.testing.assert_allclose(
        sheets["Prediction 2"]["median (mg/L)"], result.to_dict()["predictions"][1]["table"]["median"]
    )
    assert set(sheets["Predicted events"]["limit"].round(6)) == {0.5, 0.005}


def test_predictions_are_kept_and_removed_and_an_edited_file_stays(tracerfit):
    pd.DataFrame(pulse()).to_csv("data.csv", index=False)
    fit = "fit data.csv --model column --set x=30 --set duration=0.5 --free v,DL --rivals none --no-report --out out"
    assert tracerfit(f"{fit} --sigma 0.01 --project Sand")[0] == 0
    for limit in (0.1, 0.2):
        assert tracerfit(f"predict out --limit {limit} --draws 40 --report")[0] == 0
    assert "The result has: 1, Prediction of concentration; 2," in tracerfit("report out --remove 3")[2]
    assert tracerfit("report out --formats docx --title Later")[0] == 0
    assert {"Later", "Project: Sand"} <= set(re.split(r"\n|   ", words_in_word(Path("out"))))
    assert "was given, as 0.01" in words_of(Path("out"))
    Path("out/report.docx").write_bytes(b"my edits")
    assert tracerfit("report out --remove 1")[0] == 0
    assert [one["limit"] for one in invert.load("out").to_dict()["predictions"]] == [0.2]
    assert Path("out/report.docx").read_bytes() == b"my edits"
    assert tracerfit("report out --formats docx")[0] == tracerfit("report out --formats pdf")[0] == 2


def test_a_narrow_peak_in_a_long_record_is_drawn_through_its_points(case):
    assert case("report/coarse-figure", "--no-report")[0] == 0
    result = invert.load("out")
    drawn = np.interp(result.observations["t"], result.curves["t"], result.curves["best"])
    assert np.abs(drawn - result.observations["fitted"]).max() < 0.005 * np.ptp(drawn)


def test_axes_have_the_datas_name_times_a_unit_that_suits_and_a_tail_its_panel(tmp_path):
    t = np.linspace(10, 400, 80)
    c = forward.fracture(x=1, t=t, v=1 / 37.6, alpha_x=0.02, matrix=0.03, duration=15)
    table = pd.DataFrame({"Time (s)": t, "C/C0": c + np.random.default_rng(0).normal(0, 2e-4, 80)})
    keys = {"fixed": {"x": "1 m", "duration": "15 s"}, "free": "v,alpha_x,matrix", "units": "m,d", "rivals": "none"}
    (result := invert.fit(table, "fracture", **keys, noise="gaussian")).save(tmp_path)
    assert result.derived["travel_time"]["median"] == pytest.approx(37.6 / 86400, rel=0.01)
    assert re.search(r"travel_time +37\.\d+ .* s ", result.summary())
    for name in ("fit", "tail"):
        assert {"C/C0", "time (min)"} <= set(
            re.findall(r">([^<]+)</text>", (tmp_path / "figures" / f"{name}.svg").read_text("utf-8"))
        )


def test_a_simple_summary_fits_one_screen_and_leads_with_the_answer():
    lines = invert.fit({"t": TIMES, "c": pulse()["c"]}, "column", fixed=PULSE, free=["v", "DL"], units="cm,d").summary()
    assert len(lines.splitlines()) <= 24
    assert lines.index("pore velocity") < lines.index("The estimates can be used") < lines.index("Data:")


def test_a_message_loses_only_its_sentences_with_options():
    message = ["Row 3 (t = 1.5) is set aside. To keep it, use ", change.option("noise", "student"), ". It is the last."]
    assert prose.without_options(message) == "Row 3 (t = 1.5) is set aside. It is the last."
    assert prose.without_options("It is poor. Try --free t0. Or not.") == "It is poor. Or not."


@pytest.mark.parametrize("name", [name for name, model in MODELS.items() if model.is_built_in])
def test_each_model_has_its_equation_and_references(name):
    model, equations = MODELS[name], equations_of(name, MODELS[name].arguments)
    assert len(references(model.source)) == len(set(re.findall(r"[A-Z][^;()]*\(\d{4}\)", model.source))) > 0
    assert equations and not any("\\" in convert(latex) for latex in equations)
    document = Document("", "", (), [Equation(latex) for latex in equations])
    assert len(docx.Document(io.BytesIO(as_word(document, {}))).element.body.xpath("//m:oMath")) == len(equations)
