"""Arguments that are computed from others. A formula is parsed and walked; it is never run as code."""

from __future__ import annotations

import ast
import graphlib
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from forward.argument import Array, suggestion
from forward.declaration import Model
from invert.errors import InputError, as_input_error

_LONGEST = 200
_OPERATORS: dict[type, Callable[..., Array]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}


@dataclass(frozen=True, eq=False)
class Tie:
    """`outside` leads from a name that is not the experiment's own to a parameter, or to a number."""

    tree: ast.expr
    names: tuple[str, ...]
    outside: dict[str, str | float] = field(default_factory=dict)

    @classmethod
    def parse(cls, argument: str, formula: str) -> Tie:
        names: list[str] = []
        try:
            if len(formula) > _LONGEST:
                raise SyntaxError
            tree = ast.parse(formula.strip().replace("^", "**"), mode="eval").body
            with np.errstate(all="ignore"):
                _evaluate(tree, lambda name: names.append(name) or 1.0)  # type: ignore[func-returns-value]
        except (SyntaxError, ValueError, OverflowError):
            raise InputError(
                f"Cannot read the tie {argument} = {formula[:60]!r}. Use names, plain numbers, + - * / ^ and brackets, "
                "as in alpha_x/10."
            ) from None
        return cls(tree, tuple(dict.fromkeys(names)))


def parse_ties(
    model: Model, formulas: Mapping[str, str], given: Collection[str], outside: Mapping[str, str | float]
) -> dict[str, Tie]:
    """In an order in which they can be computed. A tie that names its own argument means the shared parameter."""
    ties = {}
    for argument, formula in formulas.items():
        with as_input_error():
            is_number = model.argument(argument).is_numeric
        if not is_number or argument in given:
            raise InputError(
                f"{argument} {'is tied, and also set or free' if is_number else 'is no number to tie'}; leave one out."
            )
        tie = Tie.parse(argument, formula)
        foreign = (name for name in tie.names if name == argument or name not in {*given, *formulas})
        ties[argument] = replace(tie, outside={name: outside[name] for name in foreign if name in outside})
    own = {argument: [name for name in tie.names if name not in tie.outside] for argument, tie in ties.items()}
    try:
        order = [name for name in graphlib.TopologicalSorter(own).static_order() if name in ties]
    except graphlib.CycleError as error:
        raise InputError(f"The ties run in a circle ({' ← '.join(error.args[1])}); set or free one of them.") from None
    available = {*given, *model.defaults}
    for argument in order:
        for stand_in in model.stand_ins:
            if available >= set(stand_in.required):
                available.add(stand_in.replaces)
        for name in set(own[argument]) - available:
            known = sorted({*available, *outside})
            raise InputError(f"The tie of {argument} names {name!r}, which has no value. {suggestion(name, known)}")
        available.add(argument)
    return {argument: ties[argument] for argument in order}


def with_ties(
    model: Model, ties: Mapping[str, Tie], arguments: dict[str, Any], parameters: Mapping[str, Array]
) -> dict[str, Any]:
    for argument, tie in ties.items():

        def value(name: str, tie: Tie = tie) -> Any:
            if (source := tie.outside.get(name)) is not None:
                return parameters[source] if isinstance(source, str) else source
            found = (arguments if name in arguments else model.resolve(arguments)).get(name)
            if not isinstance(found, (np.ndarray, float)):
                raise InputError(f"A tie needs a number for {name}; set that, or set the tied argument itself.")
            return found

        with np.errstate(all="ignore"):
            arguments[argument] = np.asarray(_evaluate(tie.tree, value), float)
    return arguments


def _evaluate(node: ast.expr, value: Callable[[str], Any]) -> Any:
    match node:
        case ast.Constant(number) if type(number) in (int, float):
            return np.float64(number)  # type: ignore[arg-type]
        case ast.Name(name):
            return value(name)
        case ast.Attribute(ast.Name(experiment), name):
            return value(f"{experiment}.{name}")
        case ast.UnaryOp(operator, operand) if type(operator) in _OPERATORS:
            return _OPERATORS[type(operator)](_evaluate(operand, value))
        case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
            return _OPERATORS[type(operator)](_evaluate(left, value), _evaluate(right, value))
    raise SyntaxError
