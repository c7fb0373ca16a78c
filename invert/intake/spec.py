"""What the user asks for, in the one form that flags, case files and Python calls all take."""

from __future__ import annotations

import itertools
import re
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, TypeVar, get_args

import msgspec

from forward.argument import suggestion
from forward.declaration import MODELS, Model
from forward.extents import extent_of
from invert.case import Engine, Head, Rivals
from invert.errors import InputError, as_input_error
from invert.messages import change


class ExperimentSpec(msgspec.Struct, kw_only=True):
    name: str = ""
    model: Any = None
    data: Any = None
    fixed: dict[str, Any] = {}
    free: dict[str, dict[str, Any]] = {}
    tied: dict[str, str] = {}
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
    column_units: dict[str, str] = {}
    interval: Any = None
    compensate: Any = None
    by_file: dict[str, Any] = {}  # those of BY_FILE that are for a further file, as "inlet.start"
    units: str | list[str] | None = None  # an experiment may name its own concentration
    vary: list[str] = []  # of the whole case


class Spec(ExperimentSpec, kw_only=True):
    title: str = ""
    noise: str = "auto"
    seed: Annotated[int, msgspec.Meta(ge=0)] = 1
    posterior: bool = True
    profile: bool = False
    max_evaluations: Annotated[int, msgspec.Meta(gt=0)] | None = None
    engine: Engine = "default"
    rivals: Rivals = "all"
    chain: list[str] = []
    prior_from: Any = None
    report: Head = Head()
    experiment: list[ExperimentSpec] = []


Request = dict[str, Any]  # a spec before it is checked
Checked = TypeVar("Checked")
BY_FILE = ("sheet", "start", "detection_limit", "decimal", "date_order", "encoding", "interval", "compensate")
_CHOICES = {"decimal": (".", ","), "date_order": ("dmy", "mdy", "ymd")}
_TABLES = ("fixed", "free", "tied", "columns", "column_units", "where", "by_file", "report")


def merge(base: Mapping[str, Any], changes: Mapping[str, Any]) -> Request:
    """`base` with `changes` on top. An argument is fixed, free or tied, and a new role replaces the earlier one."""
    merged, changes = _tidy(base), _tidy(changes)
    for one, other in itertools.permutations(("fixed", "free", "tied"), 2):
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
        known = [key for key in kind.__struct_fields__ if kind is Spec or key != "vary"] + ["extent"]
        for key in table.keys() - set(known):
            raise InputError(f"{place}unknown key {key!r}. {suggestion(key, known)}")
    if (engine := request.get("engine", "default")) not in get_args(Engine):
        raise InputError(f"{place}There is no engine {engine!r}; choose {' or '.join(get_args(Engine))}.")
    check_rivals(request.get("rivals", "all"), place)
    return checked(request, Spec, place)


def checked(request: Request, kind: type[Checked], place: str) -> Checked:
    for key, choices in _CHOICES.items():
        if request.get(key) not in (None, *choices):
            raise InputError(
                place, change.option(key), f" cannot be {request[key]!r}; choose {' or '.join(map(repr, choices))}."
            )
    try:
        return msgspec.convert(request, kind)
    except msgspec.ValidationError as error:
        problem, _, key = str(error).replace("`", "").partition(" - at $.")
        hint = " Each entry is a table, as in v = {} or DL = { min = 0.01, max = 100 }." if "free" in key else ""
        raise InputError(f"{place}{key} is not valid: {problem}.{hint}") from None


def find_model(given: Any) -> Model:
    if isinstance(given, Model):
        return given
    if callable(given):
        with as_input_error(remedy="Declare the function with @forward.model."):
            return Model(given)
    if given is None:
        raise InputError("No model is named. Give ", change.option("model"), f" one of: {', '.join(MODELS)}.")
    if not isinstance(given, str) or given not in MODELS:
        raise InputError(f"There is no model {given!r}. {suggestion(str(given), MODELS)}")
    return MODELS[given]


def _tidy(request: Mapping[str, Any]) -> Request:
    tidy = {
        ("experiment" if key == "experiments" else key): value for key, value in request.items() if value is not None
    }
    for key in ("free", "each", "vary"):
        if isinstance(tidy.get(key), str):
            tidy[key] = re.findall(r"[^,\s]+", tidy[key])
    if isinstance(tidy.get("chain"), str):  # the commas of cis-1,2-DCE are part of its name
        tidy["chain"] = [name.strip() for name in re.split(r"(?<!\d),|,(?!\d)", tidy["chain"]) if name.strip()]
    if isinstance(tidy.get("free"), (list, tuple)):
        tidy["free"] = {str(name): {} for name in tidy["free"]}
    if isinstance(tidy.get("free"), Mapping):
        tidy["free"] = {name: _wish(name, wish) for name, wish in tidy["free"].items()}
    if isinstance(tidy.get("where"), (str, list, tuple)):
        tidy["where"] = _conditions([tidy["where"]] if isinstance(tidy["where"], str) else tidy["where"])
    if "extent" in tidy:
        tidy["fixed"] = with_extents(tidy.get("fixed"), tidy.pop("extent"))
    if hasattr(tidy.get("seed"), "__index__"):
        tidy["seed"] = int(tidy["seed"])
    for key in {"columns", "column_units", "where"} & tidy.keys():
        tidy[key] = _flat(tidy[key])
    for key in [key for key in BY_FILE if key in tidy]:
        values = _by_file(tidy.pop(key))
        if "data" in values:
            tidy[key] = values.pop("data")
        if values:
            tidy["by_file"] = tidy.get("by_file", {}) | {f"{file}.{key}": value for file, value in values.items()}
    return tidy


def _wish(name: str, given: Any) -> Any:
    """A pair is the bounds, of which either may be None."""
    if not isinstance(given, (tuple, list)):
        return {} if given is None else given
    if len(given) != 2:
        raise InputError(f"The bounds of {name} are a pair, as in ", change.free_between(name, 0.1, 10), ".")
    return {key: end for key, end in zip(("min", "max"), given, strict=True) if end is not None}


def with_extents(values: Any, extent: Any) -> Any:
    """The extent of the samples in a coordinate is one more argument with a value."""
    if not isinstance(extent or {}, Mapping):
        raise InputError(
            change.option("extent"), f' takes a length for each coordinate, such as y = "1.2 cm", not {extent!r}.'
        )
    if not extent or not isinstance(values or {}, Mapping):
        return values
    return {**(values or {}), **{extent_of(str(name)): size for name, size in extent.items()}}


def _flat(table: Any) -> Any:
    """TOML reads wells.x = "A" as a table within the table."""
    if not isinstance(table, Mapping):
        return table
    inner = {f"{key}.{n}": v for key, own in table.items() if isinstance(own, Mapping) for n, v in own.items()}
    return {key: value for key, value in table.items() if not isinstance(value, Mapping)} | inner


def _by_file(given: Any) -> dict[str, Any]:
    """From a value for the data, a table by file, or texts such as inlet=2."""
    if isinstance(given, Mapping):
        return dict(given)
    histories = (name for model in MODELS.values() for name in model.arguments if model.takes_history(name))
    files = tuple(f"{name}=" for name in {"data", "wells", *histories})
    entries = given if isinstance(given, list) else [given]
    pairs = (one.split("=", 1) if isinstance(one, str) and one.startswith(files) else ["data", one] for one in entries)
    return dict(pairs)


def _conditions(texts: Sequence[Any]) -> dict[str, list[str]]:
    """As a table, in which an operator other than `=` ends the key."""
    table: dict[str, list[str]] = {}
    for text in texts:
        if not (
            match := re.fullmatch(
                r"\s*(.+?)\s*(<=|>=|!=|==|=|<|>)\s*(.*?)\s*", str(text).replace("≤", "<=").replace("≥", ">="), re.S
            )
        ):
            raise InputError(
                change.option("where"), f' takes a condition such as "well=MW-1" or "t<=90", not {text!r}.'
            )
        table.setdefault(match[1] + ("" if match[2] in ("=", "==") else match[2]), []).append(match[3])
    return table


def check_rivals(choice: Any, place: str = "") -> None:
    if choice not in get_args(Rivals):
        raise InputError(place, change.option("rivals"), f" cannot be {choice!r}; choose all or none.")
