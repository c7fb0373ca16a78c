"""Each face words a change so that it can be used there as it stands."""

import ast
import pickle
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import invert
from invert.cli import tracerfit as commands
from invert.cli.fitting import fit as fit_command
from invert.cli.options import case_keys
from invert.intake.spec import merge
from invert.messages import change
from invert.messages.flags import in_flags
from invert.messages.keywords import in_keywords
from invert.messages.parts import Change, Command, changes_in
from tests.invert.curves import pulse

PACKAGE = Path(invert.__file__).parent
AWKWARD = st.text(" aé\"'`$!\\{}[]()<>=;,#%*&|~-…", min_size=1, max_size=8).map(str.strip).filter(bool)


def keywords_of(text):
    return eval(f"dict({in_keywords(text)})")


def keys_from_flags(text):
    flags = fit_command.make_context("fit", ["a.csv", *shlex.split(in_flags(text))]).params
    return case_keys({key: value for key, value in flags.items() if key not in ("file", "no_report")})


def sources():
    for path in sorted(PACKAGE.rglob("*.py")):
        yield path.relative_to(PACKAGE).as_posix(), ast.parse(path.read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("text", "flags", "keywords"),
    [
        (change.option("max_evaluations"), "--max-evaluations", "`max_evaluations`"),
        (change.option("posterior", False), "--no-posterior", "posterior=False"),
        (change.fix("x"), "--set x=…", 'fixed={"x": ...}'),
        (change.column("c"), "--column c=HEADER", 'columns={"c": ...}'),
        (change.no_column("t"), "--column t=", 'columns={"t": ""}'),
        ([change.unset("x"), change.fix("x", 4.0)], "--set x=none --set x=4", 'fixed={"x": 4}'),
        ([change.free("v", "DL"), change.free("R")], "--free v,DL --free R", 'free=["v", "DL", "R"]'),
        (change.free_between("v", 0.1, 5), "--free v=0.1:5", 'free={"v": {"min": 0.1, "max": 5}}'),
        (change.where("t", "<=", 90.0), '--where "t<=90"', 'where={"t<=": 90}'),
        (Change("tied", "DT", "DL/10"), "--tie DT=DL/10", 'tied={"DT": "DL/10"}'),
        (Command("design"), "tracerfit design", "invert.design"),
        (Command("fit", "my case.toml"), 'tracerfit fit "my case.toml"', 'invert.fit("my case.toml")'),
        ("{0} --set x=1 `x`", "{0} --set x=1 `x`", "{0} --set x=1 `x`"),
    ],
)
def test_flags_and_keywords(text, flags, keywords):
    assert (in_flags(text), in_keywords(text)) == (flags, keywords)


@given(AWKWARD)
@example("=1")
def test_flags_and_keywords_give_the_same_case(word):
    changes = [change.column("run", word), change.option("sheet", word), change.option("vary", ["v", "DL"])]
    wanted = {"columns": {"run": word}, "sheet": word, "vary": ["v", "DL"]}
    assert keys_from_flags(changes) == keywords_of(changes) == wanted
    condition = change.where("Well", "=", word)
    assert merge({}, keys_from_flags(condition)) == {"where": {"Well": [word]}}
    assert keywords_of(condition) == {"where": {"Well": word}}


@pytest.mark.skipif(not shutil.which("sh"), reason="there is no POSIX shell")
@given(AWKWARD)
def test_a_shell_passes_a_users_text_on_unchanged(word):
    line = f"printf '%s\\n' {in_flags(change.option('sheet', word))}"
    assert subprocess.run(["sh", "-c", line], capture_output=True, text=True).stdout == f"--sheet\n{word}\n"


@pytest.mark.parametrize("header", ["Ion", 'the "ion"', "ion's $x", "a=b", "c<LOD", "--set x=1", "{0}", "A, B; C"])
def test_the_answer_to_a_question_leads_to_the_fit(tracerfit, header):
    ions = [pd.DataFrame(pulse(v=v)).assign(**{header: ion}) for ion, v in (("Br", 25), ("Cl", 15))]
    pd.concat(ions).to_csv("a.csv", index=False)
    line = "fit a.csv --model column --set x=30 --set duration=0.5 --free v,DL --no-posterior --no-report --out out"
    assert tracerfit(f"{line} {re.search(r'pick one: (.*)[.]', tracerfit(line)[2])[1]}")[0] == 0

    call = {"fixed": {"x": 30, "duration": 0.5}, "free": ["v", "DL"], "posterior": False}
    with pytest.raises(invert.InputError) as raised:
        invert.fit("a.csv", "column", **call)
    answer = eval(f"dict({re.search(r'pick one: (.*)[.]', str(raised.value))[1]})")
    found = invert.fit("a.csv", "column", **call, **answer).parameters
    assert found == invert.load("out").parameters and found["v"]["best"] == pytest.approx(25, rel=0.01)


def test_an_error_is_a_value_error_that_survives_pickling():
    plain = invert.InputError("Only {text}.")
    assert isinstance(plain, ValueError) and plain.args == (str(plain),) == ("Only {text}.",)
    copy = pickle.loads(pickle.dumps(invert.InputError("Give ", change.fix("x"), ".")))
    assert (str(copy), in_flags(copy.parts)) == ('Give fixed={"x": ...}.', "Give --set x=….")
    assert changes_in(copy.parts) == [change.fix("x")]


def test_a_batch_words_a_failure_for_its_face(tracerfit):
    pd.DataFrame(pulse()).to_csv("good.csv", index=False)
    Path("bad.csv").write_text("t,c\n1,0.1\n2,ND\n3,0.5\n")
    flags = "--model column --set x=30 --set duration=0.5 --free v,DL --no-posterior --no-report --workers 1"
    assert "give --detection-limit." in tracerfit(f"batch good.csv bad.csv {flags} --out out")[2]
    assert "give --detection-limit." in Path("out/summary.csv").read_text(encoding="utf-8")
    table = invert.batch("bad.csv", "column", fixed={"x": 30}, free=["v", "DL"], out="other", workers=1)
    assert table["message"][0].endswith("give `detection_limit`.")


def test_only_the_command_line_spells_flags():
    def spells_a_flag(node):
        pattern = rf"(?<![\w-])--[a-z{{]|tracerfit ({'|'.join(commands.commands)})\b"
        return isinstance(node, (ast.Constant, ast.JoinedStr)) and re.search(pattern, ast.unparse(node))

    spelling = {name for name, tree in sources() if any(map(spells_a_flag, ast.walk(tree)))}
    assert {name for name in spelling if not name.startswith("cli/")} == {"messages/flags.py"}


def test_every_option_and_command_that_a_message_names_exists():
    named = {"option": set(), "Command": set()}
    for node in (node for _, tree in sources() for node in ast.walk(tree) if isinstance(node, ast.Call)):
        if node.args and isinstance(node.args[0], ast.Constant):
            called = ast.unparse(node.func)
            if called in ("change.option", "Change", "concerning", "Command"):
                named["Command" if called == "Command" else "option"].add(node.args[0].value)
    flags = {flag for command in commands.commands.values() for option in command.params for flag in option.opts}
    assert len(named["option"]) > 20
    assert {in_flags(Change(key)).replace("--posterior", "--no-posterior") for key in named["option"]} <= flags
    assert named["Command"] and named["Command"] <= commands.commands.keys() & set(invert.__all__)
