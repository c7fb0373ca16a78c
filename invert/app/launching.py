"""Starting the app without a terminal, and finding the one that is already running."""

import contextlib
import json
import os
from collections.abc import Iterator
from pathlib import Path

import psutil

from invert.errors import InputError

_RUNNING = "running.json"


def make_shortcut(arguments: str) -> Path:
    """On the desktop and in the menu. Returns the one on the desktop."""
    import pyshortcuts

    command = f"_ -m invert {arguments}"  # _ is this Python
    try:
        made = pyshortcuts.make_shortcut(command, "tracerfit", "Transport parameters from tracer data", terminal=False)
    except OSError as error:
        raise InputError(f"The launcher cannot be written to {error.filename} ({error.strerror}).") from None
    return Path(made.desktop_dir, made.target)


def running_at(folder: Path) -> str | None:
    """The address of the app that serves these projects, if its process is still the one that wrote it."""
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError, psutil.Error):
        found = json.loads((folder / _RUNNING).read_bytes())
        process = psutil.Process(found["process"])
        if process.create_time() == found["since"] and process.status() != psutil.STATUS_ZOMBIE:
            return str(found["address"])
    return None


@contextlib.contextmanager
def announced(folder: Path, address: str) -> Iterator[None]:
    """The address holds the secret, so only its owner can read the file."""
    path, content = folder / _RUNNING, {"address": address, "process": os.getpid()}
    path.unlink(missing_ok=True)
    path.touch(0o600)
    path.write_text(json.dumps(content | {"since": psutil.Process().create_time()}), encoding="utf-8")
    try:
        yield
    finally:
        if running_at(folder) == address:
            path.unlink()
