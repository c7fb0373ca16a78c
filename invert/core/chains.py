"""The experiments of a decay chain, each of which also depends on the rates, yields and sources of those before it."""

from collections.abc import Iterator
from dataclasses import replace

from forward.chains import INHERITED, is_inherited, member_of, of_ancestor
from invert.case import Case, Experiment


def with_ancestors(case: Case) -> Iterator[tuple[Experiment, dict[str, str]]]:
    """Each experiment with its ancestors' fixed values, and the parameters that fill the rest of their arguments."""
    by_name = {one.name: one for one in case.experiments}
    for one in case.experiments:
        if one.name not in case.chain:
            yield one, {}
            continue
        ancestors = [by_name[name] for name in reversed(case.chain[: case.chain.index(one.name)])]
        fixed = {name: value for name, value in one.fixed.items() if not is_inherited(name)}
        links: dict[str, str] = {}
        for up, ancestor in enumerate(ancestors, 1):
            fixed |= {of_ancestor(up, name): value for name, value in ancestor.fixed.items() if name in INHERITED}
            links |= {of_ancestor(up, name): f"{ancestor.name}.{name}" for name in ancestor.free if name in INHERITED}
        yield replace(one, model=member_of(one.model, len(ancestors)), fixed=fixed), links
