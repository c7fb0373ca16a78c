"""Warnings and advice keep their changes in a saved result."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest

import invert
from invert.api.result import fit_of
from invert.core.diagnosis.codes import WARNINGS
from invert.core.diagnosis.verdict import grade
from invert.intake.spec import merge
from invert.messages.change import as_keys
from tests.invert.curves import pulse

CASE = (
    'model = "column"\ndata = "a.csv"\nfree = ["v", "DL"]\nposterior = false\n[fixed]\nx = 30\nduration = 0.5\nc0 = 1\n'
)
FLAGS, KEYWORDS = "--set c0=none --free c0", 'fixed={"c0": None}, free=["c0"]'


@pytest.fixture
def output(tracerfit):
    """Of a fit whose c0 is set wrongly."""
    pd.DataFrame(pulse(c0=0.6, sigma=0.003)).to_csv("a.csv", index=False)
    Path("case.toml").write_text(CASE)
    return tracerfit("fit case.toml --no-report --out out")[1]


def test_each_face_has_its_own_words(output):
    loaded, saved = invert.load("out"), json.loads(Path("out/result.json").read_bytes())
    assert saved["advice"][0]["change"] == FLAGS and loaded.to_dict()["warnings"] == saved["warnings"]
    for text in (output, saved["warnings"][0]["message"]):
        assert FLAGS in text and "free=" not in text
    for text in (loaded.summary(), loaded.warnings[0]["message"], loaded._repr_html_().replace("&#34;", '"')):
        assert KEYWORDS in text and "--" not in text


def test_advice_leads_to_one_fit_as_flags_as_keywords_and_as_data(tracerfit, output):
    loaded = invert.load("out")
    flags, keywords = (re.search("Tried: (.*) leaves", text)[1] for text in (output, loaded.summary()))
    assert tracerfit(f"fit case.toml --no-report --out again {flags}")[0] == 0
    wanted = invert.load("again").parameters
    assert wanted["c0"]["best"] == pytest.approx(0.6, rel=0.02)
    assert eval(f'invert.fit("case.toml", {keywords})').parameters == wanted
    call = {"fixed": {"x": 30, "duration": 0.5, "c0": 1}, "free": ["v", "DL"], "posterior": False}
    changed = merge(call, as_keys(fit_of(loaded).record.advice[0].changes))
    assert invert.fit("a.csv", "column", **changed).parameters == wanted


def test_a_result_saved_without_changes_as_data_shows_its_flags(tracerfit, output):
    saved = json.loads(Path("out/result.json").read_bytes())
    for entry in (*saved["warnings"], *saved["advice"]):
        entry.pop("parts", None), entry.pop("changes", None)
    Path("out/result.json").write_text(json.dumps(saved | {"format": 2}))
    assert f"Tried: {FLAGS}" in invert.load("out").summary() and FLAGS in invert.load("out").warnings[0]["message"]
    assert tracerfit("report out")[0] == 0
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert "does not describe the data" in page and "--free" not in page


def test_the_verdict_follows_from_the_declared_warnings():
    verdicts = {code: grade([code], has_posterior=True) for code in WARNINGS}
    assert verdicts == {code: kind.at_best for code, kind in WARNINGS.items()}
    assert all(kind.caveat for kind in WARNINGS.values() if kind.at_best != "good")
