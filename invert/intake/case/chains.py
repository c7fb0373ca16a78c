"""A decay chain: one experiment for each analyte, with transport shared, and rate, source and error its own."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from msgspec import structs

from forward import chains
from forward.argument import suggestion
from forward.solvents import compound
from invert.case import Experiment, Reading
from invert.errors import InputError, as_input_error
from invert.formatting import in_words
from invert.intake.files.observations import open_data
from invert.intake.spec import ExperimentSpec, Spec, find_model
from invert.messages import change
from invert.messages.parts import Command, Text
from invert.tables.kinds import Kind
from invert.tables.table import Table
from invert.units import amount_in

_LONGEST = 6
_OWN = (*chains.OWN, "sigma")


def with_members(spec: Spec) -> Spec:
    """The spec with an experiment for each member. Experiments that are listed already are the members by name."""
    if not 1 < len(set(spec.chain)) == len(spec.chain) <= _LONGEST:
        raise InputError(change.option("chain"), f" takes 2 to {_LONGEST} different analytes, the parent first.")
    if spec.vary or spec.each:
        raise InputError(
            "Each member of a chain has its own rate, source and error already; leave out ",
            change.option("vary" if spec.vary else "each"),
            ".",
        )
    if spec.experiment and sorted(one.name for one in spec.experiment) != sorted(spec.chain):
        raise InputError(change.option("chain"), " must name each experiment once, the parent first.")
    listed = {one.name: one for one in spec.experiment} or _in_the_table(spec)
    (fixed, own_fixed), (free, own_free) = _by_member(spec.fixed, spec.chain), _by_member(spec.free, spec.chain)
    for name in spec.tied:
        if "." in name or name in chains.INHERITED:
            raise InputError(f"In a chain only what the members share can be tied; set or free {name}.")
    members = []
    for place, name in enumerate(spec.chain):
        one = listed[name]
        with as_input_error():
            model = chains.member_of(find_model(one.model or spec.model), place)
        given, wishes = one.fixed | own_fixed[name], one.free | own_free[name]
        named = {form for key in (*given, *wishes) for form in model.alternatives(key)}
        # One value for a source can only be the parent's, and the parent has no yield.
        for_all = set(_OWN) - named - (set() if place else {"yield"})
        given |= {key: fixed[key] for key in fixed if key in for_all and not (place and key in chains.SOURCES)}
        wishes |= {key: wish for key, wish in free.items() if key in for_all and key != "sigma"}
        if not place and "yield" in {*given, *wishes}:
            raise InputError(f"{name} has no parent in the chain, and so no yield; leave that out.")
        members.append(structs.replace(one, model=model, fixed=given, free=wishes))
    fixed, free = ({key: value for key, value in table.items() if key not in _OWN} for table in (fixed, free))
    return structs.replace(spec, fixed=fixed, free=free, experiment=_with_one_kind_of_source(members))


def refuse_a_chain(spec: Spec) -> None:
    """Where there are no data to tell its members apart."""
    if spec.chain:
        raise InputError(
            change.option("chain"), " needs data; fit it, and go on from the result with ", Command("predict"), "."
        )


def _by_member(table: Mapping[str, Any], chain: Sequence[str]) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
    """The entries without a member's name, and those of each member. TOML reads VC.c0 as a table within the table."""
    common, own = {}, {name: dict[str, Any]() for name in chain}
    for key, value in table.items():
        member, _, name = key.rpartition(".")
        if key in chain and isinstance(value, Mapping):
            own[key] |= value
        elif not member:
            common[key] = value
        elif member not in chain:
            raise InputError(f"{member!r} in {key} is no member of the chain. {suggestion(member, chain)}")
        else:
            own[member][name] = value
    if shared := [(member, name) for member in chain for name in own[member] if name not in _OWN]:
        raise InputError(f"The members of a chain share {shared[0][1]}; give it without “{shared[0][0]}.”.")
    return common, own


def _with_one_kind_of_source(members: list[ExperimentSpec]) -> list[ExperimentSpec]:
    """A product has no source unless it is given one."""
    named = [{*one.free, *(name for name, value in one.fixed.items() if value is not None)} for one in members]
    source = chains.source_among(named[0])
    for one, names in zip(members, named, strict=True):
        if other := names & set(chains.SOURCES) - {source}:
            raise InputError(f"The chain's source is given as {source}, and {one.name} has {min(other)}; use one kind.")
    return [
        one if one is members[0] or source in names else structs.replace(one, fixed=one.fixed | {source: 0.0})
        for one, names in zip(members, named, strict=True)
    ]


def _in_the_table(spec: Spec) -> dict[str, ExperimentSpec]:
    """A laboratory lists the analytes in a column of labels, or gives each a column."""
    if spec.data is None:
        raise InputError('No data are named. Give a data file, or data = "file.csv" in the case file.')
    table = open_data(spec, find_model(spec.model), spec.free, spec.fixed)[0]
    labelled = {at: sorted(set(table.texts(at)) - {""}) for at in table.of_kind(Kind.LABELS)}
    headers = [header.name for header in table.headers]
    column, labels = max([*labelled.items(), (None, headers)], key=lambda pair: _count(spec.chain, pair[1]))
    found = {name: _spellings(name, labels, table) for name in spec.chain}
    for one, other in itertools.combinations(spec.chain, 2):
        if set(found[one]) & set(found[other]):
            raise InputError(f"{one} and {other} are one analyte in {table.source}; name it once.")
    if column is None:
        at = {name: table.name_of(headers.index(spellings[0])) for name, spellings in found.items()}
        return {name: ExperimentSpec(name=name, columns=spec.columns | {"c": at[name]}) for name in found}
    header = table.name_in_a_condition(table.headers[column].text)
    return {name: ExperimentSpec(name=name, where=spec.where | {header: found[name]}) for name in found}


def _alike(name: str, labels: Sequence[str]) -> list[str]:
    """The labels that spell this compound, or else its isomers where one of the two names leaves that open."""
    if not (wanted := compound(name)):
        return [label for label in labels if label.casefold() == name.casefold()]
    known = {label: one for label in labels if (one := compound(label)) and one.name == wanted.name}
    same = [label for label, one in known.items() if one == wanted]
    return same or [label for label, one in known.items() if not (one.isomer and wanted.isomer)]


def _count(chain: Sequence[str], labels: Sequence[str]) -> int:
    return sum(bool(_alike(name, labels)) for name in chain)


def _spellings(name: str, labels: Sequence[str], table: Table) -> list[str]:
    if not (found := _alike(name, labels)):
        raise InputError(f"{table.source} has no analyte {name!r}. {suggestion(name, labels[:20])}")
    if len(set(map(compound, found))) > 1:
        raise InputError(f"In {table.source}, {name} could be {' or '.join(found)}; name the one that is meant.")
    return found


def joined(members: Sequence[Experiment], is_one_table: bool) -> list[Experiment]:
    """The members as they were read, with the yields that are known; those of one table share its account."""
    _check_that_they_agree(members)
    whole, told = [members[0]], []
    for parent, one in itertools.pairwise(members):
        if "yield" not in {*one.fixed, *one.free}:
            one = replace(one, fixed=one.fixed | {"yield": _yield(parent.name, one)})
            told.append(f"{one.fixed['yield']:.3g} for {one.name}")
        whole.append(one)
    notes = [f"The yields, from the molar masses and the unit, are {in_words(told)}."] if told else []
    if sourceless := [one.name for one in whole[1:] if any(one.fixed.get(name) == 0 for name in chains.SOURCES)]:
        notes.append(f"Formed by decay alone, with no source: {in_words(sourceless)}.")
    readings = [one.reading for one in whole if one.reading]
    readings = [_as_one(readings, whole)] * len(whole) if is_one_table else readings
    readings[-1].notes.extend(notes)
    return [replace(one, reading=reading) for one, reading in zip(whole, readings, strict=True)]


def _check_that_they_agree(members: Sequence[Experiment]) -> None:
    first, model = members[0], members[0].model

    def transport(one: Experiment) -> dict[str, Any]:
        own = {name: value for name, value in (one.fixed | one.free | one.tied).items() if name not in _OWN}
        return {name: value for name, value in own.items() if one.model.argument(name).kind != "coordinate"}

    for one in members:
        if columns := one.columns.keys() & set(chains.INHERITED):
            raise InputError(f"In a chain {min(columns)} is one value for each member, and cannot be a column.")
        if one.units.concentration != first.units.concentration:
            raise InputError(
                f"{first.name} is in {first.units.concentration} and {one.name} in {one.units.concentration}, which "
                "cannot be converted. Give all members by mass, or all in moles."
            )
        differing = {name for name in {*transport(one), *transport(first)} if name in one.free} | {
            name
            for name in {*transport(one), *transport(first)}
            if transport(one).get(name) != transport(first).get(name)
        }
        if one.model.name != model.name or (one is not first and differing - {"t0"}):
            raise InputError(
                f"The members of a chain share {min(differing, default='their model')}; give it once for all."
            )


def _yield(parent: str, member: Experiment) -> float:
    to_give: list[Text] = [
        change.fix(f"{member.name}.yield"),
        ", the mass formed for a mass that decays, or 1 in molar units.",
    ]
    if "mol" in (amount_in(member.units.concentration) or ""):
        return 1.0
    if not ((before := compound(parent)) and (after := compound(member.name))):
        raise InputError(f"The yield of {member.name} from {parent} is not known by name; give ", *to_give)
    if after.molar_mass >= before.molar_mass:
        raise InputError(
            f"{member.name} does not form from {parent}; list the parent first in ", change.option("chain"), "."
        )
    if member.reading and member.reading.is_relative:
        raise InputError(f"The values of {member.name} are relative, so its yield is not known; give ", *to_give)
    return after.molar_mass / before.molar_mass


def _as_one(readings: Sequence[Reading], members: Sequence[Experiment]) -> Reading:
    used = {int(row) for one in members for row in one.row_numbers}
    skipped = [
        (f"{reason} for {one.name}", rows)
        for one, own in zip(members, readings, strict=True)
        for reason, rows in own.skipped
    ]
    told, ignored = used.union(*(rows for _, rows in skipped)), []
    # The first member passes over the rows of the others.
    for reason, rows in readings[0].ignored:
        is_of_the_analytes = not used.isdisjoint(rows)
        if left := [row for row in rows if row not in told]:
            ignored.append(("no member of the chain" if is_of_the_analytes else reason, left))
    notes = [
        note if all(note in other.notes for other in readings) else f"{one.name}: {note}"
        for one, own in zip(members, readings, strict=True)
        for note in own.notes
    ]
    observed = dict.fromkeys(own.columns["observed"] for own in readings)
    return replace(
        readings[0],
        columns=readings[0].columns | {"observed": ", ".join(observed)},
        rows_used=len(used),
        skipped=skipped,
        ignored=ignored,
        notes=list(dict.fromkeys(notes)),
        doubts=list({repr(doubt): doubt for own in readings for doubt in own.doubts}.values()),
    )
