"""Predictions as the questions that people ask. The points at which to predict are worked out here."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

import invert
from forward.declaration import Model
from invert.api.answers import Prediction, record_of
from invert.api.result import fit_of
from invert.case import Experiment
from invert.decisions.extent import source_ends
from invert.decisions.scenario import choose_experiment, make_scenario
from invert.errors import InputError
from invert.formatting import number, unit
from invert.intake.quantities import Quantity
from invert.results.answer_wording import answer_rows
from invert.results.answers import PredictionRecord
from invert.tables.cells import CellError, is_moment
from invert.tables.times import read_moments
from invert.tables.zero import Start, since_start
from invert.units import label

QUESTIONS = {
    "plume": "How long is the plume?",
    "arrival": "When does it arrive?",
    "clean": "When is it clean?",
    "reading": "What will be measured?",
}
_ANSWERED_BY = {"plume": "plume_length", "arrival": "first_arrival", "clean": "time_below_limit"}
_SAID = {
    "plume_length": "The limit is exceeded up to",
    "first_arrival": "The limit is first exceeded after",
    "time_below_limit": "It stays below the limit after",
    "": "Expect",
}
_DRAWS, _TIMES = 400, 120
_SEARCHED = np.geomspace(0.01, 1000, 400)  # times, over that of the last sample
_SETTLED = 0.02  # of its own range, by which a curve at rest may still move
_UNFELT = 1e-6  # of the range of the data; a curve that moves less is rounding


def in_short(answer: PredictionRecord) -> Iterator[str]:
    """A line for each member and place, if there are few."""
    event = answer.answered_by
    for member, _, _, place, median, interval, _, own_unit in answer_rows(answer):
        if event and median == ("beyond the range" if event == "first_arrival" else "0"):
            said = "Most likely the limit is not exceeded"
        else:
            said = "No end was found" if median == "beyond the range" else f"{_SAID[event]} {median} {own_unit}".strip()
        where = ", ".join(filter(None, [member, place]))
        yield f"{where}{where and ': '}{said}{interval and f' (95%: {interval})'}."


@dataclass(frozen=True)
class Inquiry:
    """`entered` has the question, and the text in each of its controls."""

    result: invert.Result
    entered: Mapping[str, str]
    time_zero: Any = None
    date_order: str | None = None

    @property
    def members(self) -> list[str]:
        """Each has its own limit. Without a chain there is one, with no name."""
        return list(fit_of(self.result).record.case.chain) or [""]

    @property
    def experiments(self) -> list[str]:
        case = fit_of(self.result).record.case
        return [one.name for one in case.experiments] if case.experiments[1:] and not case.chain else []

    @property
    def experiment(self) -> Experiment:
        every = fit_of(self.result).case.experiments
        return next((one for one in every if one.name == self.entered.get("experiment")), every[0])

    @property
    def model(self) -> Model:
        return self.experiment.model

    @property
    def is_in_time(self) -> bool:
        return "t" in self.experiment.known

    @property
    def offered(self) -> list[str]:
        model = self.model
        is_carried = self.is_in_time and model.output(self.experiment.fixed).dimension == "C"
        applies = {
            "plume": model.at_a_site and model.takes("x"),
            "arrival": is_carried and any(one.part == "source" for n, one in model.arguments.items() if n != "ci"),
            "clean": is_carried and (not self.needs_an_end or model.takes("duration")),
        }
        return [name for name in QUESTIONS if applies.get(name, True)]

    @property
    def question(self) -> str:
        return asked if (asked := self.entered.get("question", "")) in self.offered else self.offered[0]

    @property
    def needs_an_end(self) -> bool:
        return not source_ends(choose_experiment(fit_of(self.result), self.experiment.name)[1])

    @property
    def wells(self) -> list[str]:
        labels = self.experiment.labels
        return [] if labels is None or not self._places else list(dict.fromkeys(map(str, labels)))

    @property
    def coordinates(self) -> list[str]:
        """Those by which another place is given."""
        return [name for name in self.model.coordinates if name != "t"]

    def unit_of(self, dimension: str) -> str:
        return unit(label(dimension, self.experiment.units))

    def value_unit(self, member: str) -> str:
        own = next((one for one in fit_of(self.result).case.experiments if one.name == member), self.experiment)
        return unit(label(own.model.output(own.fixed).dimension, own.units.as_read))

    def answer(self) -> Prediction:
        question, changes = self.question, self._place()
        if question in ("plume", "reading") and self.is_in_time:
            changes["t"] = self._time("when") or float(np.max(self.experiment.known["t"]))
        if question == "clean" and self.needs_an_end:
            if not (end := self._time("end")):
                raise InputError("The source is still on, so it never gets clean; say when the source stops.")
            changes["duration"] = end
        if question in ("arrival", "clean"):
            changes["t"] = self._times(changes)
        named = self.experiment.name if self.experiments else None
        found = invert.predict(self.result, changes, limit=self._limit(), experiment=named, draws=_DRAWS)
        record = record_of(found)
        record.question, record.answered_by = self._in_words(), _ANSWERED_BY.get(question, "")
        if question in ("arrival", "clean"):
            since = f" from {self.time_zero}" if self.time_zero else ""
            latest = f"{number(changes['t'][-1])} {self.unit_of('T')}".strip()
            record.notes.append(f"Times count{since or ' from the start'}, and the curves run to {latest}.")
        return found

    @property
    def _places(self) -> dict[str, Any]:
        return {name: values for name, values in self.experiment.places.items() if name != "t"}

    def _place(self) -> dict[str, Any]:
        if self.question == "plume":
            return {}
        if (well := self.entered.get("well")) in self.wells:
            row = list(map(str, self.experiment.labels if self.experiment.labels is not None else [])).index(well)
            return {name: float(values[row]) for name, values in self._places.items()}
        typed = {name: text for name in self.coordinates if (text := self.entered.get(name))}
        return {name: self._number(name, text, self.model.argument(name).dimension) for name, text in typed.items()}

    def _number(self, what: str, text: str, dimension: str) -> float:
        return float(Quantity.parse(what, text, dimension).single().convert(self.experiment.units))

    def _time(self, key: str) -> float | None:
        if not (text := self.entered.get(key, "")):
            return None
        if not is_moment(text):
            return self._number("The time", text, "T")
        if self.time_zero is None:
            raise InputError(f"The data have no dates to set {text} against; give a time since the start.")
        try:
            days = since_start(read_moments([text], self.date_order), Start(self.time_zero), np.zeros(1))[0][0]
        except CellError as error:
            raise InputError(error.text, ", or write it as 2030-06-01.") from None
        except InputError:
            raise InputError(f"{text} lies before time zero, which is {self.time_zero}; give a later one.") from None
        return self._number("The time", f"{float(days)!r} d", "T")

    def _times(self, changes: Mapping[str, Any]) -> list[float]:
        """From the start until the best fit has passed, or come to rest."""
        fit, sampled = fit_of(self.result), self.experiment
        part, last = choose_experiment(fit, sampled.name)[1], float(np.max(sampled.known["t"]))
        searched = max(last, changes.get("duration", 0)) * _SEARCHED
        curves = make_scenario(part, sampled.units, {**changes, "t": searched.tolist()}).values(fit.best)
        curves = curves.reshape(-1, len(searched))
        spans = np.ptp(curves, axis=1, keepdims=True)
        is_moving = (np.abs(curves - curves[:, -1:]) > _SETTLED * spans) & (spans > _UNFELT * np.ptp(sampled.observed))
        end = searched[is_moving.any(axis=0)].max(initial=0) or searched[-1]
        return np.linspace(0, 1.3 * end, _TIMES + 1)[1:].tolist()

    def _limit(self) -> Any:
        limits = {member: text for member in self.members if (text := self.entered.get(f"limit.{member}"))}
        if not limits and self.question != "reading":
            raise InputError("This question is about a limit; enter it, with its unit.")
        for member, text in limits.items():
            if (own := self.value_unit(member)) and not Quantity.parse("The limit", text, "C").unit:
                raise InputError(f"Give the limit with its unit, as in {text} {own}.")
        return limits.get("") or limits or None

    def _in_words(self) -> str:
        given, question = self.entered, self.question
        places = [f"{name} = {given[name]}" for name in self.coordinates if given.get(name)]
        place = given["well"] if given.get("well") in self.wells else ", ".join(places)
        time = given.get("when", "") if self.is_in_time else ""
        details = [
            f"at {place}" if place and question != "plume" else "",
            f"{'on' if is_moment(time) else 'after'} {time}" if time and question in ("plume", "reading") else "",
            f"if the source stops at {given.get('end')}" if question == "clean" and self.needs_an_end else "",
            f"in {self.experiment.name}" if self.experiments else "",
        ]
        return " ".join(filter(None, [QUESTIONS[question].rstrip("?"), *details])) + "?"
