"""Cases written out as TOML."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import tomli_w

from invert.results.record import Record
from invert.units import PORE_VOLUMES


def case_toml(record: Record) -> str:
    """A case file that repeats a fit from the observations.csv beside it."""
    case, experiments = record["case"], []
    for experiment in case["experiments"]:
        columns = {name: name for name in experiment["columns"]} | {"c": "observed"}
        where = {"where": {"experiment": experiment["name"]}} if len(case["experiments"]) > 1 else {}
        own = {key: experiment[key] for key in ("name", "model", "fixed", "free")}
        experiments.append(own | {"data": "observations.csv", "columns": columns} | where)
    units = [name for name in case["units"].values() if name and name != PORE_VOLUMES]
    top = {"title": record["title"], "units": units} | {
        key: case[key] for key in ("noise", "seed", "profile", "max_evaluations")
    }
    top = {key: value for key, value in top.items() if value or key == "seed"} | (
        {} if case["posterior"] else {"posterior": False}
    )
    if len(experiments) == 1 and not experiments[0]["free"]:
        return to_toml(
            top | {key: value for key, value in experiments[0].items() if key != "name"} | {"free": case["free"]}
        )
    return to_toml(top | {"free": case["free"], "experiment": experiments})


def to_toml(request: Mapping[str, Any]) -> str:
    """Compact, as a person would write it: the tables of a case get headings, and all within them stays on one line."""
    lists = {key: value for key, value in request.items() if key in ("experiment", "fit")}
    tables = {key: value for key, value in request.items() if isinstance(value, dict) and value}
    blocks = [
        _lines({key: value for key, value in request.items() if key not in lists and not isinstance(value, dict)})
    ]
    blocks += [f"[{key}]\n{_lines(table)}" for key, table in tables.items()]
    blocks += [
        f"[[{key}]]\n{_lines({k: v for k, v in table.items() if v != {}})}"
        for key, each in lists.items()
        for table in each
    ]
    return "\n\n".join(filter(None, blocks)) + "\n"


def _lines(table: Mapping[str, Any]) -> str:
    return "\n".join(f"{_key(key)} = {_inline(value)}" for key, value in table.items())


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _inline(key)


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{_key(key)} = {_inline(item)}' for key, item in value.items())} }}" if value else "{}"
    if isinstance(value, Sequence) and not isinstance(value, str):
        return f"[{', '.join(map(_inline, value))}]"
    return tomli_w.dumps({"v": value}).removeprefix("v = ").strip()
