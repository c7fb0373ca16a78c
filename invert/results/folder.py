"""Writing a set of files so that a failure leaves the earlier set whole, and other people's files alone.

The files are first written to a hidden folder inside the target. Renaming that folder commits them; they are then
moved into place, and until the last has moved, readers look in the hidden folder first.
"""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from invert.errors import InputError

_STAGING, _COMMITTED = ".tracerfit-writing-", ".tracerfit-committed"
_OWN_NAME = re.compile(r"(figures/)?[\w-]+\.\w+")
_OWN_START = b'{\n "format"'


def write_folder(folder: Path, index: str, record: Mapping[str, Any], files: Mapping[str, bytes]) -> None:
    """Write `files`, and `record` as the JSON file `index`, which lists them with their checksums."""
    listing = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    text = json.dumps({**record, "files": listing}, indent=1, ensure_ascii=False, allow_nan=False)
    existed = folder.exists()
    with _explaining(folder):
        earlier = claim(folder, index, files)
        folder.mkdir(parents=True, exist_ok=True)
        _move_into_place(folder)
        staging = Path(tempfile.mkdtemp(prefix=_STAGING, dir=folder))
        try:
            for name, content in {**files, index: f"{text}\n".encode()}.items():
                _write(staging / name, content)
            staging.rename(folder / _COMMITTED)
            _move_into_place(folder)
        except BaseException:
            shutil.rmtree(staging, ignore_errors=True)
            with contextlib.suppress(OSError):
                _move_into_place(folder)
                if not existed:
                    folder.rmdir()
            raise
        for name in earlier.keys() - files.keys():
            path = folder / name
            if (
                _OWN_NAME.fullmatch(name)
                and path.is_file()
                and hashlib.sha256(path.read_bytes()).hexdigest() == earlier[name]
            ):
                path.unlink()


def claim(folder: Path, index: str, names: Iterable[str]) -> dict[str, str]:
    """Raise unless these names may be written here. Returns the files of the earlier set, with their checksums."""
    if blocking := next((path for path in (folder, *folder.parents) if path.exists() and not path.is_dir()), None):
        raise InputError(f"{blocking} is a file, so {folder} cannot be a folder; choose another with --out.")
    earlier: dict[str, str] = {}
    with _explaining(folder):
        content = current(folder, index).read_bytes() if current(folder, index).exists() else None
    if content is not None:
        try:
            earlier = dict(json.loads(content)["files"]) | {index: ""}
        except (ValueError, KeyError, TypeError):
            if _OWN_START.startswith(content[: len(_OWN_START)]):
                return {}  # a damaged set of ours may be replaced
    for name in (index, *names):
        if (folder / name).exists() and name not in earlier:
            raise InputError(
                f"{folder / name} is not tracerfit's and would be replaced; move it, or choose another --out."
            )
    return {name: checksum for name, checksum in earlier.items() if name != index}


def current(folder: Path, name: str) -> Path:
    return folder / _COMMITTED / name if (folder / _COMMITTED / name).exists() else folder / name


def write_file(path: Path, content: bytes) -> None:
    """Replace one file in a single step."""
    with _explaining(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        temporary = path.with_name(f"{_STAGING}{os.getpid()}")
        try:
            _write(temporary, content)
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(exist_ok=True)
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _move_into_place(folder: Path) -> None:
    committed = folder / _COMMITTED
    if committed.is_dir():
        for path in sorted(
            (path for path in committed.rglob("*") if path.is_file()), key=lambda p: p.suffix == ".json"
        ):
            target = folder / path.relative_to(committed)
            target.parent.mkdir(exist_ok=True)
            path.replace(target)
        shutil.rmtree(committed)


@contextlib.contextmanager
def _explaining(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Nothing was damaged; make room, or change --out."
        ) from None
