"""Getting at a file's bytes and text, within limits."""

import codecs
import re
from pathlib import Path

from invert.errors import InputError
from invert.messages import change

MAX_FILE_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 400_000_000
MAX_ROWS = 2_000_000
MAX_CELLS = 30_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DAMAGED_UTF8 = "utf-8 with stray bytes"
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gb18030", "cp949"]


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = b"" if path.stat().st_size > MAX_FILE_BYTES else file.read(MAX_FILE_BYTES + 1)
        too_large = max(path.stat().st_size, len(content)) > MAX_FILE_BYTES
    except FileNotFoundError:
        raise InputError(
            f"{path}: no such file. Check the name; a case file's paths start from its own folder."
        ) from None
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}); name a readable file.") from None
    if too_large:
        raise InputError(f"{path} is larger than the limit of {MAX_FILE_BYTES // 10**6} MB; thin or split it.")
    if not content.strip():
        raise InputError(f"{path} is empty; check that it was saved.")
    return content


def check_size(name: str, rows: int, cells: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"{name} has more rows than the limit of {MAX_ROWS:,}; thin or split it.")
    if cells > MAX_CELLS:
        raise InputError(f"{name} has more cells than the limit of {MAX_CELLS:,}; remove columns, or thin the rows.")


def is_unicode(content: bytes) -> bool:
    return _detect_encoding(content).startswith("utf")


def decode(content: bytes, name: str, encoding: str | None = None) -> tuple[str, str]:
    """The text with plain line ends, and the encoding that was used."""
    encoding = encoding or _detect_encoding(content)
    try:
        text = content.decode("utf-8", "replace") if encoding == _DAMAGED_UTF8 else content.decode(encoding)
    except (LookupError, UnicodeError):
        raise InputError(
            f"{name} cannot be read as {encoding}; save it as UTF-8, or give ", change.option("encoding"), "."
        ) from None
    text = text.lstrip("\ufeff").rstrip("\0\x1a\r\n")
    if "\0" in text:
        raise InputError(f"{name} is neither text nor a workbook; export it as CSV or xlsx.")
    return re.sub(r"\r+\n?", lambda end: "\n" * (1 if end[0][-1] == "\n" else len(end[0])), text), encoding


def _detect_encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:4000]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > len(head) / 4 > 4 * head[1 - offset :: 2].count(0):
            return encoding
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        mended = content.decode("utf-8", "replace")
        if len(re.findall("[\xa0-\u03ff\u2000-\u22ff]", mended)) >= mended.count("\ufffd"):
            return _DAMAGED_UTF8
        # Numbers read alike in every code page, so a wrong guess can only garble a name. Lone marks (µ, °) are Western.
        if re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", content):
            from charset_normalizer import from_bytes

            match = from_bytes(content, cp_isolation=_CODE_PAGES).best()
            return match.encoding if match else "latin-1"
        return "cp1252"
    return "utf-8"
