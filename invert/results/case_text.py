"""Cases written out as TOML."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import tomli_w

from invert.units import PORE_VOLUMES


def case_toml(content: Mapping[str, Any]) -> str:
    """From the content of a result.json, a case file that repeats the fit with the observations.csv beside it."""
    case, experiments = content["case"], []
    each = [saved.get("units") or case["units"] for saved in case["experiments"]]
    are_alike = all(own == each[0] for own in each)
    for saved, own in zip(case["experiments"], each, strict=True):
        experiment = {key: saved[key] for key in ("name", "model", "fixed", "free", "tied")}
        experiment["data"] = "observations.csv"
        experiment["columns"] = {name: name for name in saved["columns"]} | {"c": "observed"}
        if saved["averaged"] and "t_extent" not in saved["columns"]:  # earlier results have only the ends
            experiment["columns"]["t"] = ["t_start", "t_end"]
        if len(case["experiments"]) > 1:
            experiment["where"] = {"experiment": saved["name"]}
        if own.get("signal"):
            experiment["column_units"] = {"c": own["signal"]}
        if own["concentration"] and not are_alike:
            experiment["units"] = own["concentration"]
        experiments.append(experiment)
    common = (case["units"][key] for key in ("length", "time", *(["concentration"] if are_alike else [])))
    units = [name for name in common if name and name != PORE_VOLUMES]
    top = {"title": content["title"], "units": units}
    top |= {key: case[key] for key in ("noise", "seed", "profile", "max_evaluations", "vary", "chain")}
    top = {key: value for key, value in top.items() if value or key == "seed"}
    top["report"] = {key: text for key, text in content.get("report", {}).items() if text}
    if not case["posterior"]:
        top["posterior"] = False
    if case["engine"] != "default":
        top["engine"] = case["engine"]
    if case["rivals"] != "all":
        top["rivals"] = case["rivals"]
    if len(experiments) > 1 or experiments[0]["free"]:
        return to_toml(top | {"free": case["free"], "experiment": experiments})
    del experiments[0]["name"]
    return to_toml(top | experiments[0] | {"free": case["free"]})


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
    return "\n".join(f"{_key(key)} = {inline(value)}" for key, value in table.items())


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else inline(key)


def inline(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{_key(key)} = {inline(item)}' for key, item in value.items())} }}" if value else "{}"
    if isinstance(value, Sequence) and not isinstance(value, str):
        return f"[{', '.join(map(inline, value))}]"
    return tomli_w.dumps({"v": value}).removeprefix("v = ").strip()
