"""What the user asks for, in the one form that flags, case files and Python calls all take."""

from __future__ import annotations

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec

from forward.argument import suggestion
from forward.declaration import MODELS, Model
from invert.errors import InputError, as_input_error
from invert.readers.files import decode, read_bytes


class ExperimentSpec(msgspec.Struct, kw_only=True):
    name: str = ""
    model: Any = None
    data: Any = None
    fixed: dict[str, Any] = {}
    free: dict[str, dict[str, Any]] = {}
    sigma: Any = None
    each: list[str] = []
    columns: dict[str, str | int | list[str | int]] = {}
    where: dict[str, Any] = {}
    wells: Any = None
    sheet: str | int | None = None
    start: Any = None
    detection_limit: Any = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    encoding: str | None = None


class Spec(ExperimentSpec, kw_only=True):
    title: str = ""
    noise: str = "auto"
    seed: Annotated[int, msgspec.Meta(ge=0)] = 1
    units: str | list[str] | None = None
    posterior: bool = True
    profile: bool = False
    max_evaluations: Annotated[int, msgspec.Meta(gt=0)] | None = None
    experiment: list[ExperimentSpec] = []


class InlineData(dict[str, Any]):
    """Columns written out within a case file."""

    source: str


Request = dict[str, Any]  # a spec before it is checked
_TABLES = ("fixed", "free", "columns", "where")


def is_case_file(source: Any) -> bool:
    return isinstance(source, (str, os.PathLike)) and Path(source).suffix.lower() in (".toml", ".in")


def requests_from(source: Any, options: Mapping[str, Any]) -> list[Request]:
    """One request for each independent fit in `source`; `options` override what a case file says."""
    if not is_case_file(source):
        return [merge({} if source is None else {"data": source}, options)]
    path = Path(source)
    text, _ = decode(read_bytes(path), path.name)
    if path.suffix.lower() == ".in":
        from invert.readers.cxtfit import read_cxtfit

        return [merge(_name_inline_data(request, path), options) for request in read_cxtfit(text, path.name)]
    try:
        top = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        remedy = "Text needs quotes, decimals a point, and paths forward slashes"
        raise InputError(f"{path.name} is not valid TOML: {error}. {remedy}.") from None
    fits = top.pop("fit", [{}])
    if not (isinstance(fits, list) and fits and all(isinstance(fit, dict) for fit in fits)):
        raise InputError(f"{path.name}: each independent fit is a table that begins with [[fit]].")
    requests = [merge(top, fit) for fit in fits]
    for request in requests:
        parse_spec(request, f"{path.name}: ")
        for table in (request, *request.get("experiment", [])):
            _anchor_paths(_name_inline_data(table, path), path.parent)
    return [merge(request, options) for request in requests]


def single_request(source: Any, options: Mapping[str, Any]) -> Request:
    first, *others = requests_from(source, options)
    if others:
        raise InputError(
            f"{source} holds {len(others) + 1} independent cases; run them with invert.batch or tracerfit fit."
        )
    return first


def merge(base: Mapping[str, Any], changes: Mapping[str, Any]) -> Request:
    """`base` with `changes` on top. Fixing a parameter that was free, or the reverse, replaces the earlier role."""
    merged, changes = _tidy(base), _tidy(changes)
    for one, other in (("fixed", "free"), ("free", "fixed")):
        if isinstance(changes.get(one), dict) and isinstance(merged.get(other), dict):
            merged[other] = {name: value for name, value in merged[other].items() if name not in changes[one]}
    for key, value in changes.items():
        both_tables = key in _TABLES and isinstance(value, dict) and isinstance(merged.get(key), dict)
        merged[key] = merged[key] | value if both_tables else value
    return merged


def parse_spec(request: Request, place: str = "") -> Spec:
    request = _tidy(request)
    if isinstance(request.get("experiment"), (list, tuple)):
        request["experiment"] = [
            _tidy(table) if isinstance(table, Mapping) else table for table in request["experiment"]
        ]
    tables = [(request, Spec), *((t, ExperimentSpec) for t in request.get("experiment", []) if isinstance(t, dict))]
    for table, kind in tables:
        for key in table.keys() - set(kind.__struct_fields__):
            raise InputError(f"{place}unknown key {key!r}. {suggestion(key, kind.__struct_fields__)}")
    try:
        return msgspec.convert(request, Spec)
    except msgspec.ValidationError as error:
        problem, _, key = str(error).replace("`", "").partition(" - at $.")
        hint = " Each entry is a table, as in v = {} or DL = { min = 0.01, max = 100 }." * ("free" in key)
        raise InputError(f"{place}{key} is not valid: {problem}.{hint}") from None


def find_model(given: Any) -> Model:
    if isinstance(given, Model):
        return given
    if callable(given):
        with as_input_error(remedy="Declare the function with @forward.model."):
            return Model(given)
    if given is None:
        raise InputError(f"No model is named. Give --model with one of: {', '.join(MODELS)}.")
    if not isinstance(given, str) or given not in MODELS:
        raise InputError(f"There is no model {given!r}. {suggestion(str(given), MODELS)}")
    return MODELS[given]


def _tidy(request: Mapping[str, Any]) -> Request:
    tidy = {
        ("experiment" if key == "experiments" else key): value for key, value in request.items() if value is not None
    }
    for key in ("free", "each"):
        if isinstance(tidy.get(key), str):
            tidy[key] = re.findall(r"[^,\s]+", tidy[key])
    if isinstance(tidy.get("free"), (list, tuple)):
        tidy["free"] = {str(name): {} for name in tidy["free"]}
    if isinstance(tidy.get("free"), Mapping):
        tidy["free"] = {name: {} if wish is None else wish for name, wish in tidy["free"].items()}
    if hasattr(tidy.get("seed"), "__index__"):
        tidy["seed"] = int(tidy["seed"])
    return tidy


def _name_inline_data(table: dict[str, Any], path: Path) -> dict[str, Any]:
    if isinstance(table.get("data"), dict):
        table["data"] = InlineData(table["data"])
        table["data"].source = path.name
    return table


def _anchor_paths(table: dict[str, Any], folder: Path) -> None:
    for holder, keys in ((table, ("data", "wells")), (table.get("fixed", {}), ("inlet", "rate"))):
        for key in keys:
            if isinstance(holder.get(key), str):
                path = folder / holder[key].replace("\\", "/")
                holder[key] = path if key == "data" or path.is_file() else holder[key]
