"""The second step: what was done. Its questions all come from the model's declaration."""

from collections.abc import Iterator
from typing import Any

from htmltools import Tag, TagList, tags

from forward.argument import Argument, Topic, powers
from forward.declaration import MODELS, Model
from forward.usage import TESTS
from invert.app.form.editing import DIFFERENCES, PRIORS, as_text, value_and_spread
from invert.app.form.form import Entry
from invert.app.form.outline import Outline
from invert.app.sight import Sight
from invert.app.tab import Tab
from invert.app.views import charts
from invert.app.views.data import experiments
from invert.app.views.labels import ARGUMENT_ROLES
from invert.app.views.widgets import Slots, aside, button, control, empty, name_of, panes, segments, tick, upload
from invert.case import Units
from invert.formatting import in_words, symbol, unit
from invert.report.drawings import SKETCHES
from invert.results import prose
from invert.units import label

_GROUPS: dict[Topic, str] = {
    "source": "How the tracer went in",
    "setting": "The apparatus or site",
    "flow": "The flow",
    "transport": "What to find",
    "reading": "The readings",
}
_WAY_MEANS = {
    "step": "It was switched on, and stayed on.",
    "pulse": "It was on for a time.",
    "slug": "It all went in at once.",
    "measured": "Its curve at the inlet was recorded.",
}
_BOUNDS = {"min": "At least", "max": "At most", "start": "Start"}
_OF_A_PRIOR = {"mean": "Mean", "sd": "Standard deviation", "median": "Median", "factor": "Within a factor of"}
_PRIOR_NAMES = {"": "vague", "loguniform": "uniform in the logarithm"}
_MOST_EARLIER = 12


def view(tab: Tab, slots: Slots) -> TagList:
    if not (model := tab.setup.model):
        return TagList(_gallery(None))
    sight, outline = tab.sight(tab.setup), tab.editor.outline(tab.setup)
    rows = _Rows(tab, outline, sight, slots)
    controls = [_difference(tab), *(rows.group(topic) for topic in _GROUPS), _earlier(tab, slots)]
    shown = [*_trial(tab, sight, slots), _about(model)]
    return TagList(_gallery(model), experiments(tab), panes(controls, shown, "wide"))


def _gallery(chosen: Model | None) -> Tag:
    groups: dict[str, list[Tag]] = {test: [] for test in TESTS}
    for name, model in MODELS.items():
        card = [_sketch(model, ""), tags.span(model.title.replace("`", "")), tags.code(name)]
        groups.setdefault(model.usage.test, []).append(
            button(card, "model", name, kind="card chosen" if model is chosen else "card")
        )
    return tags.details(
        tags.summary(
            [tags.span(chosen.title.replace("`", "")), " Change the model"] if chosen else "Which test did you run?"
        ),
        *(TagList(tags.h3(test), tags.div(*cards, class_="cards")) for test, cards in groups.items()),
        open=not chosen,
        class_="gallery",
        id=f"gallery-{chosen.name if chosen else ''}",
    )


def _sketch(model: Model, words: str) -> Tag | None:
    file = f"{model.name}.svg"
    return tags.img(src=f"sketches/{file}", alt=words, loading="lazy") if (SKETCHES / file).is_file() else None


def _about(model: Model) -> Tag:
    assumptions = tags.details(tags.summary("What it assumes"), tags.ul(*map(tags.li, model.assumptions)))
    return tags.div(_sketch(model, "A sketch of the model"), assumptions, class_="beside", id="about")


def _trial(tab: Tab, sight: Sight, slots: Slots) -> Iterator[Any]:
    blanks = tab.setup.blanks
    record, problem = (None, "") if blanks else sight.trial
    slots.say(problem or (sight.problem if sight.is_about_a_value else ""))
    if case := sight.case:
        yield charts.data_chart(case, sight.unfiltered, tab.at, record.charts[0] if record else None)
    else:
        yield empty("The data cannot be read yet", "The step “Data” says what is open.")
    lacking = f"Still to enter: {in_words(map(_written, blanks))}." if blanks else ""
    words = lacking or ("The line is a first guess, from what you have entered." if record else "")
    yield tags.div(button("Fit", "fit", kind="primary"), aside(words), class_="onward", id="onward")


def _difference(tab: Tab) -> Tag | None:
    if not tab.form.setups[1:]:
        return None
    choice = segments("difference", DIFFERENCES, tab.editor.difference())
    return tags.section(tags.h2("What differs between the experiments"), choice, id="difference")


def _earlier(tab: Tab, slots: Slots) -> Tag | None:
    choices, chosen = {"": "no"}, str(tab.form.options.get("prior_from", ""))
    for project in tab.shelf.listed()[:_MOST_EARLIER]:
        for run in (run for run in reversed(project.runs[-_MOST_EARLIER:]) if run.is_complete):
            choices[key := f"{project.folder.name}/{run.number}"] = f"{project.name}, fit {run.number}: {run.sought}"
            chosen = key if chosen and chosen == run.name_as_earlier else chosen
    if len(choices) == 1 and not chosen:
        return None
    return tags.section(slots.field("prior", "prior_from", chosen, choices=choices), id="earlier")


def _written(name: str) -> str:
    return "".join(symbol(name))


class _Rows:
    def __init__(self, tab: Tab, outline: Outline, sight: Sight, slots: Slots) -> None:
        self.tab, self.outline, self.slots, self.model = tab, outline, slots, outline.model
        self.units = sight.case.units if sight.case else Units()
        self.names = [
            *outline.shown,
            *(n for n in sight.values_wanted if self.model.takes(n) and n not in outline.shown),
        ]
        members = [
            f"{one}.{name}" for one in tab.form.options.get("chain", []) for name in ("c0", "half_life", "yield")
        ]
        self.offered = [name for name in (*outline.offered, *members) if name not in self.names]

    def group(self, topic: Topic) -> Tag | None:
        names, offered = ([name for name in some if self._topic(name) == topic] for some in (self.names, self.offered))
        if not names and not offered:
            return None
        choices = {"": "Add…"} | {name: self._in_words(name) for name in offered}
        add = control("argument", f"{topic}:add", "", choices=choices, aria_label=f"Add to: {_GROUPS[topic]}")
        return tags.section(
            tags.div(tags.h2(_GROUPS[topic]), add if offered else None, class_="heading"),
            self._way() if topic == "source" else None,
            *map(self._row, names),
            id=f"group-{topic}",
        )

    def _way(self) -> Tag | None:
        if not (ways := self.outline.ways):
            return None
        way, shape = self.outline.way, self.outline.evidence.shape
        seen = f" The curve looks like a {shape.way}." if shape.way in ways else ""
        return tags.div(
            segments("way", {one: one.capitalize() for one in ways}, way), aside(_WAY_MEANS[way] + seen), id="way"
        )

    def _row(self, name: str) -> Tag:
        argument, arguments = self.outline.argument(name), self.outline.setup.arguments
        default = self.model.defaults.get(name, argument.choices[0] if argument and argument.choices else "")
        entry = arguments.get(name, Entry("fixed", default))
        is_removable = name in arguments and not self.outline.is_needed(name) and not (argument and argument.choices)
        return tags.div(
            self._name(name, argument),
            tags.div(*self._boxes(name, argument, entry), class_="boxes"),
            button(
                "×", "argument", "", f"{name}:remove", "remove", aria_label=f"Remove {name}", hidden=not is_removable
            ),
            self._beneath(name, argument, entry),
            self.slots.slot(f"argument.{name}"),
            class_="argument",
            id=f"argument-{name}",
            data_role="blank" if entry.is_blank else entry.role,
        )

    def _name(self, name: str, argument: Argument | None) -> Tag:
        meaning = prose.meaning(argument.meaning).replace("#", name[-1]) if argument else ""
        if len(forms := self.outline.forms(name)) == 1:
            return tags.div(name_of(name), " ", tags.small(meaning), class_="name")
        choices = {form: _written(form) if form == name else self._as_form(form) for form in forms}
        form = control("argument", f"{name}:form", name, choices=choices, aria_label=f"{name}, given as")
        return tags.div(form, " ", tags.small(meaning), class_="name")

    def _as_form(self, form: str) -> str:
        inputs = next((one.required for one in self.model.stand_ins if one.inputs[0] == form), [form])
        asked = [name for name in inputs if name == form or name not in (*self.model.required, *self.model.defaults)]
        return f"from {in_words(map(_written, asked))}" if asked[1:] else _written(form)

    def _boxes(self, name: str, argument: Argument | None, entry: Entry) -> Iterator[Any]:
        def box(part: str, value: str, hint: str = "", **more: Any) -> Tag:
            return control("argument", f"{name}:{part}", value, hint, aria_label=f"{name}, {part}", **more)

        if argument and argument.choices:
            yield box("value", as_text(entry.value), choices={one: one for one in argument.choices}, class_="whole")
        elif argument and argument.kind == "history":
            yield upload(
                entry.value if isinstance(entry.value, str) and entry.value else "Choose its file", name, "whole"
            )
        elif argument and argument.kind == "strips":
            yield box("value", as_text(entry.value), "[[0, 0.5, 10, 1]]", class_="whole")
        else:
            yield box("role", entry.role, choices=ARGUMENT_ROLES, class_="role")
            if entry.role == "tied":
                yield box("value", as_text(entry.value), "alpha_x/10", class_="rest")
            elif entry.role == "fixed":
                value, spread = value_and_spread(entry)
                yield box("value", value, self._hint(argument))
                yield box("spread", spread, "± error")
            else:
                yield self._bounds(name, entry)

    def _bounds(self, name: str, entry: Entry) -> Tag:
        def box(part: str, words: str, **more: Any) -> Tag:
            return tags.label(words, control("argument", f"{name}:{part}", as_text(entry.value.get(part, "")), **more))

        prior = entry.value.get("prior", "")
        said = ", ".join(f"{key} {as_text(value)}" for key, value in entry.value.items() if key != "earlier")
        return tags.details(
            tags.summary(said or "bounds or a prior"),
            *(box(part, words) for part, words in _BOUNDS.items()),
            box("prior", "Prior", choices={one: _PRIOR_NAMES.get(one, one) for one in PRIORS}),
            *(
                box(part, words)
                for part, words in _OF_A_PRIOR.items()
                if part in (*PRIORS.get(prior, ()), *entry.value)
            ),
            class_="rest",
        )

    def _beneath(self, name: str, argument: Argument | None, entry: Entry) -> Tag:
        parts: list[Any] = []
        if self.tab.form.setups[1:] and name in self.outline.setup.arguments:
            is_shared = len(self.tab.form.holders(name, entry)) > 1
            parts.append(tags.label(tick("argument", f"{name}:shared", is_shared), "the same in all"))
        if argument and argument.is_numeric and entry.role == "fixed" and self.model.takes_history(name):
            parts.append(upload("It changed: take it from a file", name, "link"))
        return tags.div(*parts, class_="beneath")

    def _hint(self, argument: Argument | None) -> str:
        """A unit of the right kind, as an example."""
        if not argument or argument.dimension == "1" or self.units == Units():
            return "value"
        if argument.dimension == "S/C":
            return "… per g/L"
        if powers(argument.dimension)[0] and powers(argument.dimension)[2]:
            return "value and unit"
        own = self.units
        units = Units(own.length or "m", own.time or "d", own.concentration, own.signal)
        return f"… {shown}" if (shown := unit(label(argument.dimension, units))) else "value"

    def _topic(self, name: str) -> Topic:
        """Each form stays where its quantity is."""
        argument = self.outline.argument(self.outline.forms(name)[0])
        return argument.part if argument else "transport"

    def _in_words(self, name: str) -> str:
        argument = self.outline.argument(name)
        meaning = f": {prose.meaning(argument.meaning).replace('#', name[-1])}" if argument else ""
        return _written(name) + meaning
