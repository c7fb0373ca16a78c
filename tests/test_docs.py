"""Run each page of the manual from top to bottom, in an empty folder.

`sh` blocks hold tracerfit commands, which must succeed unless a comment gives another status. `python` blocks share
one namespace. A `toml` or `csv` block whose first line is a comment with a file name is saved under that name.
"""

import re
import tomllib
from pathlib import Path

import pytest

from forward.declaration import MODELS
from tests import reference, sketches

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
SLOW = ("field-test.md", "uncertainty-report.md")


def blocks(page):
    return re.findall(r"^```(sh|python|toml|csv)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize(
    "page",
    [pytest.param(page, marks=[pytest.mark.slow] * (page.name in SLOW)) for page in PAGES if blocks(page)],
    ids=lambda page: page.name,
)
def test_commands_and_snippets(page, tracerfit):
    namespace = {"__name__": "manual"}
    for language, text in blocks(page):
        if language == "python":
            exec(text, namespace)
        elif language == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                command, _, comment = line.partition("  # ")
                assert command.startswith("tracerfit ")
                status, _, errors = tracerfit(command.removeprefix("tracerfit "))
                assert status == int((re.findall(r"status (\d)", comment) or [0])[0]), f"{line}\n{errors}"
        else:
            Path(re.match(r"# (\S+\.\w+)\n", text)[1]).write_text(text, encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", one).lower().replace(" ", "-") for one in headings]


@pytest.mark.parametrize("name", reference.GENERATED)
def test_a_generated_page_is_current(name):
    is_current = (reference.FOLDER / name).read_text(encoding="utf-8") == reference.page(name)
    assert is_current, "run python -m tests.reference"


def test_the_readme_leads_to_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"]({page.relative_to(ROOT).as_posix()})" not in readme] == []


def test_every_model_has_a_current_sketch_in_the_manual():
    manual = (reference.FOLDER / "models.md").read_text(encoding="utf-8")
    for name in (name for name, model in MODELS.items() if model.is_built_in):
        assert (sketches.FOLDER / f"{name}.svg").read_text(encoding="utf-8") == sketches.drawing(name)
        assert f"sketches/{name}.svg" in manual


def test_every_package_is_shipped():
    shipped = PROJECT["tool"]["setuptools"]["packages"]
    folders = {path.parent.relative_to(ROOT) for top in ("forward", "invert") for path in (ROOT / top).rglob("*.py")}
    assert {".".join(folder.parts) for folder in folders} <= set(shipped)


def test_every_file_beside_the_code_is_shipped():
    patterns = PROJECT["tool"]["setuptools"]["package-data"]
    for path in (path for top in ("forward", "invert") for path in (ROOT / top).rglob("*.*")):
        package = next(folder for folder in path.parents if (folder / "__init__.py").exists() or folder.name == "stubs")
        own = patterns.get(".".join(package.relative_to(ROOT).parts), [])
        if path.suffix != ".py" and "__pycache__" not in path.parts and not path.name.startswith("."):
            assert any(path in package.glob(pattern) for pattern in (*patterns["*"], *own)), path
