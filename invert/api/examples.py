"""The bundled examples."""

import tomllib
from pathlib import Path

from invert.errors import InputError
from invert.messages.parts import Command
from invert.results.folder import write_file

# In a wheel they lie inside `invert`; in a checkout, beside it.
FOLDER = next(path for parent in Path(__file__).parents[1:3] if (path := parent / "datasets").is_dir())


def titles() -> dict[str, str]:
    cases = sorted(FOLDER.glob("*/case.toml"))
    return {case.parent.name: tomllib.loads(case.read_text(encoding="utf-8"))["title"] for case in cases}


def copy(name: str, target: Path) -> Path:
    """Copy an example's files, never over different ones, and return its case file."""
    from forward.argument import suggestion  # late, so that listing the examples does not wait for SciPy

    if name not in titles():
        raise InputError(f"There is no example {name!r}. {suggestion(name, titles())}")
    files = {target / path.name: path.read_bytes() for path in (FOLDER / name).iterdir() if path.is_file()}
    for path, content in files.items():
        if path.exists() and path.read_bytes() != content:
            raise InputError(
                f"{path} exists and differs from the example's. Move it, or run: ",
                Command("fit", str(target / "case.toml")),
            )
    for path, content in files.items():
        write_file(path, content)
    return target / "case.toml"
