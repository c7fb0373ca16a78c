"""Writing a set of files so that a failure leaves the earlier set whole, and other people's files alone.

The files are first written to a hidden folder inside the target. Renaming that folder commits them; they are then
moved into place, and until the last has moved, readers look in the hidden folder first.
"""

from __future__ import annotations

import contextlib
import hashlib
import itertools
import json
import os
import platform
import re
import shutil
import time
import uuid
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from invert.errors import InputError
from invert.messages import change

_FOLDER = change.option("folder")
_STAGING, _COMMITTED = ".tracerfit-writing-", ".tracerfit-committed"
SEAL = "seal"
_LEDGER = ".tracerfit-written.json"
_LONGEST_WRITE = 3600  # seconds
_OWN_NAME = re.compile(r"(figures/)?[\w-]+\.\w+")
_OWN_START = b'{\n "format"'


def write_folder(folder: Path, index: str, record: Mapping[str, Any], files: Mapping[str, bytes]) -> None:
    """Write `files`, and `record` as the JSON file `index`, which lists them with their checksums."""
    listing = {name: checksum(content) for name, content in files.items()}
    record = {**record, "files": listing}
    text = json.dumps(record | {SEAL: seal_of(record)}, indent=1, ensure_ascii=False, allow_nan=False)
    existed = folder.exists()
    with _explaining(folder):
        earlier = claim(folder, index, files)
        folder.mkdir(parents=True, exist_ok=True)
        _remove_abandoned(folder)
        _move_into_place(folder)
        for name in files.keys() & earlier.keys():
            if _was_edited(folder / name, earlier[name]):  # a table, which no longer belongs to any result
                shutil.copy2(folder / name, unused_name(folder / name, "edited"))
        # Made like any folder, so that it takes on the rights of the place; a temporary one is its owner's alone.
        staging = folder / _staging_name()
        staging.mkdir()
        try:
            for name, content in {**files, index: f"{text}\n".encode()}.items():
                _write(staging / name, content)
            staging.rename(folder / _COMMITTED)
            _move_into_place(folder, may_undo=True)
        except BaseException:
            shutil.rmtree(staging, ignore_errors=True)
            with contextlib.suppress(OSError):
                _move_into_place(folder)
                if not existed:
                    folder.rmdir()
            raise
        for name in earlier.keys() - files.keys():
            if (
                _OWN_NAME.fullmatch(name)
                and (folder / name).is_file()
                and not _was_edited(folder / name, earlier[name])
            ):
                with contextlib.suppress(PermissionError):  # it is open somewhere, and no longer listed
                    (folder / name).unlink()


def claim(folder: Path, index: str, names: Iterable[str]) -> dict[str, str]:
    """Raise unless these names may be written here. Returns the files of the earlier set, with their checksums."""
    if blocking := next((path for path in (folder, *folder.parents) if path.exists() and not path.is_dir()), None):
        raise InputError(f"{blocking} is a file, so {folder} cannot be a folder; choose another ", _FOLDER, ".")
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
                    f"{folder / name} is not tracerfit's and would be replaced; move it, or choose another ",
                    _FOLDER,
                    ".",
                )
            if not name.endswith((".csv", ".json")) and _was_edited(current(folder, name), earlier.get(name, "")):
                raise InputError(
                    f"{folder / name} has been edited and would be replaced; move or delete it, or choose another ",
                    _FOLDER,
                    ".",
                )
    return {name: known for name, known in earlier.items() if name != index}


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def seal_of(record: Mapping[str, Any]) -> str:
    """A checksum of what a record says, whatever its indents, its order and its way of writing whole numbers."""
    content = json.loads(json.dumps({key: value for key, value in record.items() if key != SEAL}), parse_int=float)
    return checksum(json.dumps(content, sort_keys=True).encode())


def matches(content: bytes, known: str) -> bool:
    """A copy through git or FTP may have gained Windows line ends."""
    return known in (checksum(content), checksum(content.replace(b"\r\n", b"\n")))


def unused_name(path: Path, word: str) -> Path:
    """Such as samples.edited.csv, or samples.edited-2.csv."""
    words = itertools.chain([word], (f"{word}-{number}" for number in itertools.count(2)))
    return next(free for one in words if not (free := path.with_name(f"{path.stem}.{one}{path.suffix}")).exists())


def _was_edited(path: Path, known: str) -> bool:
    return path.is_file() and not matches(path.read_bytes(), known)


def current(folder: Path, name: str) -> Path:
    return folder / _COMMITTED / name if (folder / _COMMITTED / name).exists() else folder / name


def write_file(path: Path, content: bytes) -> None:
    """Replace one file in a single step."""
    with _explaining(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        _remove_abandoned(path.parent)
        temporary = path.with_name(_staging_name())
        try:
            _write(temporary, content)
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)


def write_own_file(path: Path, content: bytes) -> None:
    """Replace a file only if it is as tracerfit last wrote it. A hidden list beside it holds the checksums."""
    ledger = path.with_name(_LEDGER)
    with _explaining(path):
        try:
            written = dict(json.loads(ledger.read_bytes()))
        except (FileNotFoundError, ValueError, TypeError):
            written = {}
        if _was_edited(path, checksum(content)) and _was_edited(path, written.get(path.name, "")):
            raise InputError(
                f"{path} exists, and is not as tracerfit wrote it; remove it, or choose another ",
                change.option("out"),
                ".",
            )
    write_file(path, content)
    write_file(ledger, json.dumps(written | {path.name: checksum(content)}).encode())


def _staging_name() -> str:
    return f"{_STAGING}{_this_computer()}-{os.getpid()}-{uuid.uuid4().hex[:6]}"


def _this_computer() -> str:
    return checksum(platform.node().encode())[:6]


def _remove_abandoned(folder: Path) -> None:
    """What a killed process was writing. That of a live one stays, as does that of another computer for a while."""
    for path in folder.glob(f"{_STAGING}*"):
        with contextlib.suppress(OSError):
            if owner := re.fullmatch(r"(\w+)-(\d{1,9})-\w+", path.name.removeprefix(_STAGING)):
                import psutil

                is_recent = time.time() - path.stat().st_mtime < _LONGEST_WRITE
                if is_recent and (owner[1] != _this_computer() or psutil.pid_exists(int(owner[2]))):
                    continue
            shutil.rmtree(path) if path.is_dir() and not path.is_symlink() else path.unlink()


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(exist_ok=True)
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _move_into_place(folder: Path, may_undo: bool = False) -> None:
    """Windows refuses to replace a file that another program has open. With `may_undo`, the earlier set then stays."""
    committed = folder / _COMMITTED
    if not committed.is_dir():
        return
    paths = sorted((path for path in committed.rglob("*") if path.is_file()), key=lambda path: path.suffix == ".json")
    moved: list[tuple[Path, bytes | None]] = []
    for path in paths:
        target = folder / path.relative_to(committed)
        try:
            target.parent.mkdir(exist_ok=True)
            earlier = target.read_bytes() if may_undo and target.exists() else None
            path.replace(target)
        except PermissionError as error:
            if may_undo:
                _undo(moved)
                shutil.rmtree(committed)
            raise PermissionError(error.errno, error.strerror, str(target)) from None
        moved.append((target, earlier))
    shutil.rmtree(committed)


def _undo(moved: list[tuple[Path, bytes | None]]) -> None:
    for target, earlier in moved:
        if earlier is None:
            target.unlink()
        else:
            _write(target, earlier)


@contextlib.contextmanager
def _explaining(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        is_refused = isinstance(error, PermissionError)
        remedy = "Close it if it is open in another program" if is_refused else "Make room"
        state = "Nothing was changed"
        if os.path.isdir(path / _COMMITTED):  # noqa: PTH112 (Path.is_dir raises where the folder may not be read)
            state = (
                "Only some files there are new; tracerfit opens the new result whole, and the next save completes it"
            )
        culprit = error.filename if is_refused and error.filename and _STAGING not in str(error.filename) else path
        raise InputError(
            f"Cannot write {culprit}: {error.strerror or error}. {state}. {remedy}, or choose another ", _FOLDER, "."
        ) from None
