"""The models, listed and described."""

import textwrap
from collections.abc import Callable
from typing import Any

import pandas as pd

from forward.declaration import MODELS, Model
from invert.formatting import text_table, unit
from invert.intake.spec import find_model
from invert.report.page import fragment

_LEGEND = "L is length, T time, C concentration and S the signal that is read, in any consistent units."


class Description:
    """A model's `name`, `title`, `source`, `assumptions` and `arguments`."""

    def __init__(self, model: Model) -> None:
        self.name, self.title, self.source = model.name, model.title, model.source
        self.assumptions, self._model = list(model.assumptions), model

    @property
    def arguments(self) -> pd.DataFrame:
        """A row for each, by name, with its `dimension`, `default`, whether it is `required`, and its `meaning`."""
        model = self._model
        rows = [
            (argument.dimension.strip("[]"), model.defaults.get(name), name in model.required, self._meaning(name))
            for name, argument in model.arguments.items()
        ]
        names = pd.Index(list(model.arguments), name="name")
        table = pd.DataFrame(rows, names, ["dimension", "default", "required", "meaning"], dtype=object)
        return table.astype({"required": bool})

    def _meaning(self, name: str) -> str:
        argument, forms = self._model.arguments[name], self._model.forms_of(name)
        others = f"; or give {' or '.join(forms)}" if forms else ""
        return argument.meaning + others + (f"; one of {', '.join(argument.choices)}" if argument.choices else "")

    def _rows(self) -> list[list[str]]:
        rows = [["Argument", "Unit", "Default", "Meaning"]]
        for name, dimension, default, is_required, meaning in self.arguments.itertuples():
            shown = "required" if is_required else "" if default is None else str(default).removesuffix(".0")
            rows.append([name, "" if dimension == "1" else unit(dimension), shown, meaning])
        return rows

    def __repr__(self) -> str:
        listed = (textwrap.fill(line, 110, initial_indent="- ", subsequent_indent="  ") for line in self.assumptions)
        head = f"{self.name}: {self.title}\nSource: {self.source}"
        return "\n\n".join([head, text_table(self._rows()), _LEGEND, "\n".join(["Assumptions", *listed])])

    def _repr_html_(self) -> str:
        head = fragment([], [f"{self.name}: {self.title}", f"Source: {self.source}"])
        return (
            head
            + fragment(self._rows(), [_LEGEND])
            + fragment([["Assumptions"], *([line] for line in self.assumptions)], [])
        )


class Catalogue(dict[str, Description]):
    """The description of each model, by name."""

    def _rows(self) -> list[list[str]]:
        return [["Model", "What it describes"], *([name, one.title] for name, one in self.items())]

    def __repr__(self) -> str:
        return text_table(self._rows())

    def _repr_html_(self) -> str:
        return fragment(self._rows(), [])


def models() -> Catalogue:
    """Every model that can be fitted, your own declared ones included.

    >>> "column" in models()
    True
    """
    return Catalogue({name: Description(MODELS[name]) for name in sorted(MODELS)})


def describe(model: str | Callable[..., Any]) -> Description:
    """The arguments, assumptions and source of a `model`, given by its name or as a function.

    >>> describe("column").arguments.loc["DL", "dimension"]
    'L^2/T'
    """
    return Description(find_model(model))
