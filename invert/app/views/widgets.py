"""Controls and messages. A control names the action that app.js sends for it, and its key."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import msgspec
from htmltools import HTML, Tag, tags

from invert.app.views.labels import LABELS, controls_named, in_controls, is_an_answer
from invert.formatting import printable, symbol
from invert.messages.parts import Text, phrases
from invert.report import drawings, page

Choices = Mapping[str, str]


def button(words: Any, action: str, value: object = "", key: object = "", kind: str = "", **more: Any) -> Tag:
    sent = {"data_action": action, "data_key": str(key), "data_value": str(value)}
    return tags.button(words, type="button", class_=kind or None, **sent, **more)


def upload(words: str, purpose: str = "", kind: str = "") -> Tag:
    """A file can also be dropped on it."""
    return tags.button(words, type="button", class_=kind or None, data_purpose=purpose)


def control(action: str, key: str, value: str, hint: str = "", choices: Choices | None = None, **more: Any) -> Tag:
    sent = {"data_action": action, "data_key": key, **more}
    if choices is None:
        return tags.input(type="text", value=value, placeholder=hint, autocomplete="off", **sent)
    options = {**choices} if value in choices else {**choices, value: value}
    return tags.select(*(tags.option(words, value=one) for one, words in options.items()), data_chosen=value, **sent)


def tick(action: str, key: object, is_ticked: bool, **more: Any) -> Tag:
    return tags.input(type="checkbox", checked=is_ticked, data_action=action, data_key=str(key), **more)


def segments(action: str, choices: Choices, chosen: str, key: str = "") -> Tag:
    buttons = (
        button(words, action, one, key, aria_pressed=str(one == chosen).lower()) for one, words in choices.items()
    )
    return tags.div(*buttons, class_="segments", role="group")


def name_of(argument: str) -> Tag:
    letter, subscript, rest = symbol(argument)
    return tags.b(letter, tags.sub(subscript) if subscript else None, rest)


def table(rows: Sequence[Sequence[str]], name: str) -> Tag | None:
    return saveable(page.fragment([list(row) for row in rows], []), name) if rows[1:] else None


def saveable(html: str, name: str) -> Tag:
    """A table that the report's templates have written."""
    save = tags.button("Save as CSV", type="button", class_="link", data_save="table")
    return tags.div(tags.div(HTML(html), class_="scrolls"), save, class_="table", data_name=name)


def picture(svg: bytes, name: str) -> Tag:
    address = drawings.as_address(svg)
    save = tags.a("Save as SVG", href=address, download=f"{name}.svg", class_="link")
    return tags.figure(tags.img(src=address, alt=f"Figure: {name}"), save)


def empty(heading: str, words: str) -> Tag:
    return tags.div(tags.h2(heading), tags.p(words), class_="empty")


def aside(*words: Any) -> Tag:
    return tags.p(*words, class_="aside")


def panes(controls: Sequence[Any], shown: Sequence[Any], kind: str = "") -> Tag:
    left, right = tags.div(*controls, class_="pane", id="controls"), tags.div(*shown, class_="pane", id="shown")
    return tags.div(left, right, class_=f"panes {kind}")


class Slots:
    """The places for messages on one page: beside each control, and one for all others."""

    def __init__(self, roles: Sequence[str] = ()) -> None:
        self.roles, self._slots, self._said = roles, dict[str, Tag](), list[Text]()
        self.general = self.slot("general")

    def slot(self, name: str) -> Tag:
        return self._slots.setdefault(name, tags.div(class_="slot", data_slot=name, id=f"slot-{name}"))

    def field(self, action: str, key: str, value: str, hint: str = "", label: str = "", **more: Any) -> Tag:
        name = key.removeprefix("report.") or more.pop("name")
        entry = tags.label(label or LABELS[name], control(action, key, value, hint, **more))
        return tags.div(entry, self.slot(name), class_="field", id=f"field-{action}-{name}")

    def say(self, message: Text, is_refusal: bool = True) -> None:
        """Each change that it suggests is a button."""
        if not message or message in self._said:
            return
        self._said.append(message)
        parts: list[Any] = []
        for phrase in phrases(message):
            words = printable(in_controls(phrase, self.roles))
            if isinstance(phrase, list) and is_an_answer(phrase, is_refusal):
                parts.append(button(words, "follow", msgspec.json.encode(phrase).decode(), kind="answer"))
            else:
                parts.append(words if parts else re.sub(r"^column ", "Column ", words))
        beside = (self._slots[name] for name in controls_named(message, self.roles) if name in self._slots)
        said = tags.p(*parts, class_="problem" if is_refusal else "doubt", role="alert")
        next(beside, self.general).append(said)
