"""All files of one experiment: the data, their wells and any histories, on one clock and in one account."""

import re
from collections.abc import Collection
from dataclasses import asdict, dataclass

import msgspec

from forward.argument import powers_with_signal
from forward.declaration import Model
from forward.history import is_history
from forward.solutions.infiltration import INFILTRATED
from invert.case import Reading
from invert.errors import InputError
from invert.intake.files.disc import as_infiltrated_depth
from invert.intake.files.histories import HistoryFile, names_a_file, read_history
from invert.intake.files.leftovers import account_of
from invert.intake.files.observations import Observations, read_observations
from invert.intake.files.places import WELLS
from invert.intake.files.retained import per_pore_water
from invert.intake.further import aimed_at
from invert.intake.rows.flows import doubt_a_stop
from invert.intake.rows.temperature import FELT, raw_level, weigh_a_raw_level
from invert.intake.spec import ExperimentSpec
from invert.messages import change
from invert.messages.parts import Change, changes_in
from invert.tables.zero import Start


@dataclass(frozen=True)
class Files:
    data: Observations
    histories: dict[str, HistoryFile]
    reading: Reading
    other_readings: list[Change]


def read_files(spec: ExperimentSpec, model: Model, free: Collection[str]) -> Files:
    names = [name for name, given in spec.fixed.items() if names_a_file(model, name, given)]
    is_shared = bool(names) and spec.start is not None and Start.parse(spec.start).is_on_a_clock
    if is_shared:  # it may be only the history that has dates
        spec = msgspec.structs.replace(spec, start=Start.parse(spec.start)._replace(is_shared=True))
    data = read_observations(spec, model, free, names)
    if spec.fixed.get("quantity") == "retained":
        data = per_pore_water(data, spec.fixed)
    if model.output(spec.fixed) is INFILTRATED:
        data = as_infiltrated_depth(data, spec.fixed)
    if model.changing and not (names or data.flow.histories or any(map(is_history, spec.fixed.values()))):
        doubt_a_stop(data.source, data.columns, data.values.observed.value)
    histories = {name: read_history(name, model.argument(name).dimension, spec, data) for name in names}
    if is_shared and not any(one.zero for one in (data, *(history.read for history in histories.values()))):
        raise InputError(
            "No file has dates or clock times; leave out ", change.option("start"), ", or give it a number."
        )
    for name, zone in ((name, one.read.zero.zone) for name, one in histories.items() if one.read.zero):
        if (
            zone
            and data.zero
            and data.zero.is_on_a_clock
            and not data.zero.zone
            and f"{name}.start" not in spec.by_file
        ):
            taken = f"The times of {name} are in {zone}, and those of the data, which name no zone, are taken so too."
            data.source.account.doubt(
                taken, [], change.column_unit("t", zone), "give theirs as their unit, such as UTC+02:00"
            )
    for name in (name for extent, name in model.extents.items() if extent in data.columns or spec.fixed.get(extent)):
        covered = "an interval" if name == "t" else f"a range of {name}"
        data.source.account.note(
            f"Each sample covers {covered}, over which the model is averaged; {name} is its middle."
        )

    _weigh_raw_conductivities(data, histories, model, spec, free)

    others = {name: (one.read.source, one.read.count_rows()) for name, one in histories.items()}
    if data.wells:
        others = {WELLS: (data.wells.source, len(set(data.labels if data.labels is not None else ()))), **others}
    doubts, other_readings = list(data.source.account.doubts), list(data.source.account.other_readings)
    for name, (source, _) in others.items():
        doubts += [aimed_at(name, doubt) for doubt in source.account.doubts]
        other_readings += changes_in(aimed_at(name, source.account.other_readings))
    in_doubt = changes_in(doubts)
    reading = Reading(
        **asdict(account_of(data.source, data.count_rows())),
        is_relative=data.is_relative,
        further={name: account_of(*other) for name, other in others.items()},
        doubts=doubts,
    )
    return Files(data, histories, reading, sorted(other_readings, key=lambda one: one not in in_doubt))


def _weigh_raw_conductivities(
    data: Observations, histories: dict[str, HistoryFile], model: Model, spec: ExperimentSpec, free: Collection[str]
) -> None:
    """Their level matters beside a known source or calibration; beside a logged source, unless both are off alike."""
    known = {name for name, given in spec.fixed.items() if not re.match(r"0\.?0*( |$)", str(given))} | {*data.columns}
    scales = {name for name in known if model.takes(name) and powers_with_signal(model.argument(name).dimension)[2]}
    files = [data, *(one.read for name, one in histories.items() if name in scales)]
    levels = [raw_level(one.source, one.values) for one in files]
    is_held = max(levels) - min(levels) > FELT if files[1:] else bool(scales)
    for one, level in zip(files, levels, strict=True):
        weigh_a_raw_level(one.source, level, is_held and "calibration" not in free)
