"""A document as plain blocks. The contents build one, and HTML and Word are two ways of writing it down."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal

from invert.formatting import printable, symbol, without_empty_columns

_NAMED_IN_PROSE = re.compile(
    r"(?<![\w“/.-])(alpha_[xyz](?:_\d)?|D[LTV](?:_\d)?|gardner_alpha|half_life|c0|t0|column_length)(?![\w”])"
)


@dataclass(frozen=True)
class Span:
    text: str
    style: Literal["plain", "strong", "subscript"] = "plain"


Line = list[Span]


def line(text: str, style: Literal["plain", "strong"] = "plain") -> Line:
    """Whatever a user wrote stays as it is."""
    return [Span(printable(text), style)]


def as_symbol(name: str) -> Line:
    letter, subscript, rest = map(printable, symbol(name))
    return [Span(letter), *([Span(subscript, "subscript")] if subscript else []), *([Span(rest)] if rest else [])]


def with_symbols(text: str) -> Line:
    """A sentence of the program's own, with the parameters that it names as the literature writes them."""
    pieces = _NAMED_IN_PROSE.split(text)
    return [span for at, piece in enumerate(pieces) for span in (as_symbol(piece) if at % 2 else line(piece))]


@dataclass(frozen=True)
class Heading:
    text: str
    level: int  # 0 is the title


@dataclass(frozen=True)
class Paragraph:
    spans: Line
    kind: Literal["plain", "aside", "good", "caution", "bad"] = "plain"


@dataclass(frozen=True)
class Items:
    lines: list[Line]
    kind: Literal["bullets", "references"] = "bullets"


@dataclass(frozen=True)
class Table:
    label: str
    caption: str
    rows: list[list[Line]]  # the first is the heading


@dataclass(frozen=True)
class Picture:
    label: str
    caption: str
    name: str  # of a figure, or of a model for its sketch
    is_sketch: bool = False
    width: float = 1.0  # as a share of the text's


@dataclass(frozen=True)
class Equation:
    latex: str


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class PageBreak:
    pass


Block = Heading | Paragraph | Items | Table | Picture | Equation | Code | PageBreak


@dataclass
class Document:
    """It numbers what is added, and passes over what is empty."""

    title: str
    author: str
    figures: Collection[str]  # those that were drawn
    blocks: list[Block] = field(default_factory=list)
    _counts: Counter[str] = field(default_factory=Counter)

    def section(self, text: str) -> None:
        self.blocks.append(Heading(f"{self._next('')}  {text}", 1))

    def appendix(self, text: str) -> None:
        self._next("appendix")
        self.blocks.append(Heading(f"Appendix {chr(ord('A') + self._counts['appendix'] - 1)}  {text}", 1))

    def subheading(self, text: str) -> None:
        self.blocks.append(Heading(printable(text), 2))

    def say(self, *sentences: str) -> None:
        if text := " ".join(filter(None, sentences)):
            self.blocks.append(Paragraph(with_symbols(text)))

    def items(self, texts: Iterable[str], verbatim: bool = False) -> None:
        if lines := [(line if verbatim else with_symbols)(text) for text in texts if text]:
            self.blocks.append(Items(lines))

    def table(self, caption: str, rows: Sequence[Sequence[str]], symbols: Collection[str] = ()) -> None:
        """A cell that is one of the `symbols` names a parameter."""
        if len(rows) > 1:
            cells = [[(as_symbol if c in symbols else line)(c) for c in row] for row in without_empty_columns(rows)]
            self.blocks.append(Table(self._next("Table"), printable(caption), cells))

    def figure(self, name: str, caption: str, width: float = 1.0) -> None:
        if name in self.figures:
            self.blocks.append(Picture(self._next("Figure"), printable(caption), name, width=width))

    def sketch(self, model: str, caption: str) -> None:
        self.blocks.append(Picture(self._next("Figure"), caption, model, is_sketch=True, width=0.5))

    def _next(self, kind: str) -> str:
        self._counts[kind] += 1
        return f"{kind} {self._counts[kind]}".strip()
