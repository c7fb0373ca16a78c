"""Requests from whatever the user names: data, a TOML case file, or CXTFIT input."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from invert.errors import InputError
from invert.intake.cxtfit import read_cxtfit
from invert.intake.spec import Request, merge, parse_spec
from invert.messages.parts import Command
from invert.tables.files import decode, read_bytes
from invert.tables.formats.hydrus import is_fit_in
from invert.tables.memory import InlineData


def is_case_file(source: Any) -> bool:
    path = Path(source if isinstance(source, (str, os.PathLike)) else "")
    return holds_cases(path.name, read_bytes(path) if path.suffix.lower() == ".in" else b"")


def holds_cases(name: str, content: bytes) -> bool:
    """HYDRUS has input files of the same ending as CXTFIT, and those hold data."""
    suffix = Path(name).suffix.lower()
    return suffix == ".toml" or (suffix == ".in" and not is_fit_in(decode(content, name)[0]))


def cases_in(name: str, content: bytes) -> list[Request]:
    """One request for each independent fit, with its paths as they are written."""
    text, _ = decode(content, name)
    if Path(name).suffix.lower() == ".in":
        return read_cxtfit(text, name)
    try:
        top = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        remedy = "Text needs quotes, decimals a point, and paths forward slashes"
        raise InputError(f"{name} is not valid TOML: {error}. {remedy}.") from None
    fits = top.pop("fit", [{}])
    if not (isinstance(fits, list) and fits and all(isinstance(fit, dict) for fit in fits)):
        raise InputError(f"{name}: each independent fit is a table that begins with [[fit]].")
    requests = [merge(top, fit) for fit in fits]
    for request in requests:
        parse_spec(request, f"{name}: ")
    return requests


def requests_from(source: Any, options: Mapping[str, Any]) -> list[Request]:
    """One request for each independent fit in `source`; `options` override what a case file says."""
    if not is_case_file(source):
        return [merge({} if source is None else {"data": source}, options)]
    path = Path(source)
    requests = cases_in(path.name, read_bytes(path))
    for request in requests:
        if isinstance(request.get("prior_from"), str):
            request["prior_from"] = path.parent / request["prior_from"].replace("\\", "/")
        for table in (request, *request.get("experiment", [])):
            _anchor_paths(_name_inline_data(table, path), path.parent)
    return [merge(request, options) for request in requests]


def single_request(source: Any, options: Mapping[str, Any]) -> Request:
    first, *others = requests_from(source, options)
    if others:
        raise InputError(f"{source} holds {len(others) + 1} independent cases; run them with ", Command("batch"), ".")
    return first


def _name_inline_data(table: dict[str, Any], path: Path) -> dict[str, Any]:
    if isinstance(table.get("data"), dict):
        if not isinstance(table["data"], InlineData):
            table["data"] = InlineData(table["data"])
        table["data"].source = path.name
    return table


def _anchor_paths(table: dict[str, Any], folder: Path) -> None:
    for holder, keys in ((table, ("data", "wells")), (table.get("fixed", {}), ("inlet", "rate", "v", "flow_rate"))):
        for key in keys:
            if isinstance(holder.get(key), str):
                path = folder / holder[key].replace("\\", "/")
                holder[key] = path if key == "data" or path.is_file() else holder[key]
