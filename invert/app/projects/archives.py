"""Folders as zip files. An archive is unpacked into memory alone, so its names never become paths."""

import io
import posixpath
import zipfile
import zlib
from pathlib import Path

from invert.errors import InputError
from invert.tables.files import MAX_FILE_BYTES, MAX_UNPACKED_BYTES

_MOST_MEMBERS = 10_000
_OF_A_DOCUMENT = {"[Content_Types].xml", "mimetype"}  # Office's files are zip files too


def packed(folder: Path) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for path in sorted(folder.rglob("*")):
            if path.is_file() and not _is_hidden(name := path.relative_to(folder).as_posix()):
                archive.write(path, name)
    return content.getvalue()


def unpacked(name: str, content: bytes) -> dict[str, bytes]:
    """The files in an archive by their names; any other file stands for itself."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if _OF_A_DOCUMENT.isdisjoint(archive.namelist()):
                return _members(name, archive)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, NotImplementedError, EOFError, OSError):
        if name.lower().endswith(".zip"):
            raise InputError(f"{name} is damaged or has a password; pack or download it again.") from None
    return {name: content}


def _members(name: str, archive: zipfile.ZipFile) -> dict[str, bytes]:
    members = [one for one in archive.infolist() if not one.is_dir()]
    sizes = [one.file_size for one in members]
    if len(members) > _MOST_MEMBERS or sum(sizes) > MAX_UNPACKED_BYTES or max(sizes, default=0) > MAX_FILE_BYTES:
        raise InputError(
            f"{name} unpacks to more than {MAX_UNPACKED_BYTES // 10**6} MB or {_MOST_MEMBERS:,} files, or holds a "
            f"file of over {MAX_FILE_BYTES // 10**6} MB; pack only the case and its data."
        )
    found = {}
    for member in members:
        path = posixpath.normpath(member.filename.replace("\\", "/"))
        if path.startswith(("/", "../")) or ":" in path.partition("/")[0]:
            raise InputError(f"{name} holds {member.filename!r}, which lies outside its folder; pack it again.")
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # others unpack without a limit
            raise InputError(f"{name} is compressed in an unusual way; pack it again as a plain zip file.")
        if not _is_hidden(path):
            with archive.open(member) as file:
                found[path] = file.read(member.file_size)
    if not found:
        raise InputError(f"{name} is empty; check what was packed.")
    return found


def _is_hidden(path: str) -> bool:
    return any(part.startswith((".", "__MACOSX")) for part in path.split("/"))
