"""A document for Word, with its own styles, tables and equations, so that it can be edited and pasted from."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import docx
import matplotlib
import numpy as np
import resvg_py
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Length, Mm, Pt, RGBColor
from latex2mathml.converter import convert

from invert.formatting import printable
from invert.report import document as blocks
from invert.report.drawings import sketch_of

_WIDTH = Mm(174)  # of the text, on A4
_CHARACTERS = 108  # in a line of a table
_BORDERS = {"good": "00785A", "caution": "C98700", "bad": "C0392B"}
_SIZES = {"Normal": 10, "Title": 18, "Heading 1": 13, "Heading 2": 11, "Caption": 9}
# MathML's elements as Office's, with the names of their children in order.
_SCHEMATA = {
    "mfrac": ("f", "num", "den"),
    "msub": ("sSub", "e", "sub"),
    "msup": ("sSup", "e", "sup"),
    "msubsup": ("sSubSup", "e", "sub", "sup"),
}


def as_word(document: blocks.Document, pngs: Mapping[str, bytes]) -> bytes:
    file, starts_a_page = _blank(document), False
    for block in document.blocks:
        match block:
            case blocks.Heading(text, level):
                file.add_heading(text, level).paragraph_format.page_break_before = starts_a_page or None
            case blocks.Paragraph(spans, kind):
                paragraph = _write(file.add_paragraph(), spans)
                if kind in _BORDERS:
                    _add(paragraph.paragraph_format.element.get_or_add_pPr(), "w:pBdr").append(
                        _border("left", _BORDERS[kind], 24, 8)
                    )
            case blocks.Items(lines, kind):
                for spans in lines:
                    _write(file.add_paragraph(style="List Bullet" if kind == "bullets" else "Bibliography"), spans)
            case blocks.Table():
                _table(file, block)
            case blocks.Picture():
                _picture(file, block, _sketch(block.name) if block.is_sketch else pngs[block.name])
            case blocks.Equation(latex):
                equation = _add(_add(file.add_paragraph().paragraph_format.element, "m:oMathPara"), "m:oMath")
                _as_office_math(ElementTree.fromstring(convert(latex)), equation)
            case blocks.Code(text):
                file.add_paragraph(printable(text).strip(), "Code")
        starts_a_page = isinstance(block, blocks.PageBreak)
    file.save(content := io.BytesIO())
    return content.getvalue()


def _blank(document: blocks.Document) -> Any:
    file: Any = docx.Document()
    about, (page,) = file.core_properties, file.sections
    about.title, about.author, about.comments = document.title[:250], document.author[:250], ""
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(18)
    for name, size in _SIZES.items():
        style = file.styles[name]
        style.element.get_or_add_rPr()._remove_rFonts()  # noqa: SLF001 (the theme's font would win)
        style.font.name, style.font.size, style.font.color.rgb = "Arial", Pt(size), RGBColor(0x1C, 0x1C, 0x1C)
        style.paragraph_format.space_after, style.paragraph_format.line_spacing = Pt(5), 1.05
    file.styles["Caption"].font.bold, file.styles["Caption"].paragraph_format.space_before = False, Pt(5)
    for name, points, after in (("Bibliography", 10, 3), ("Code", 8, 5), ("Table Text", 8.5, 1)):
        style = file.styles.add_style(name, 1)
        style.base_style, style.font.size, style.paragraph_format.space_after = (
            file.styles["Normal"],
            Pt(points),
            Pt(after),
        )
    file.styles["Code"].font.name = "Courier New"
    hanging = file.styles["Bibliography"].paragraph_format
    hanging.left_indent, hanging.first_line_indent = Mm(6), Mm(-6)
    (footer,) = page.footer.paragraphs
    footer.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    _add(footer.paragraph_format.element, "w:fldSimple", instr="PAGE")
    return file


def _write(paragraph: Any, spans: blocks.Line, is_strong: bool = False) -> Any:
    for span in spans:
        run = paragraph.add_run(span.text)
        if is_strong or span.style == "strong":
            run.bold = True
        if span.style == "subscript":
            run.font.subscript = True
    return paragraph


def _caption(file: Any, block: blocks.Table | blocks.Picture) -> Any:
    return _write(
        file.add_paragraph(style="Caption"), [*blocks.line(f"{block.label}. ", "strong"), blocks.Span(block.caption)]
    )


def _table(file: Any, block: blocks.Table) -> None:
    _caption(file, block).paragraph_format.keep_with_next = True
    table, style = file.add_table(len(block.rows), len(block.rows[0])), file.styles["Table Text"].style_id
    widths = _widths(block)
    table.autofit = False
    for column, width in zip(table.columns, widths, strict=True):
        column.width = width
    for at, (row, cells) in enumerate(zip(table.rows, block.rows, strict=True)):
        properties = row._tr.get_or_add_trPr()  # noqa: SLF001 (python-docx has no other way to these)
        for name in ("w:cantSplit", "w:tblHeader")[: 1 if at else 2]:
            _add(properties, name)
        for cell, spans, width in zip(row.cells, cells, widths, strict=True):
            cell.width = width
            paragraph = _write(cell.paragraphs[0], spans, is_strong=not at)
            paragraph.paragraph_format.element.style = style
            if at < len(block.rows) - 1 < 24:
                paragraph.paragraph_format.keep_with_next = True
            _add(cell._tc.get_or_add_tcPr(), "w:tcBorders").append(  # noqa: SLF001
                _border("bottom", "DDDDDD" if at else "444444", 4 if at else 8)
            )
    file.add_paragraph(style="Table Text")


def _widths(block: blocks.Table) -> list[Length]:
    """No word is broken, and short cells stay whole; the room that is left goes to the long ones."""
    columns = [["".join(span.text for span in cell) for cell in column] for column in zip(*block.rows, strict=True)]
    words = [
        [*heading.split(), *(cell if len(cell) < 19 else max(cell.split(), key=len, default="") for cell in cells)]
        for heading, *cells in columns
    ]
    least = np.array([1.1 * min(max(map(len, own)), 24) + 3.5 for own in words])  # headings are bold
    wanted = np.maximum([max(map(len, column)) + 3.5 for column in columns] - least, 0.5)
    shares = least + max(_CHARACTERS - least.sum(), 0) * wanted / wanted.sum()
    return [Length(int(_WIDTH * share / shares.sum())) for share in shares]


def _picture(file: Any, block: blocks.Picture, png: bytes) -> None:
    paragraph = file.add_paragraph()
    paragraph.alignment, paragraph.paragraph_format.keep_with_next = WD_ALIGN_PARAGRAPH.CENTER, True
    paragraph.add_run().add_picture(io.BytesIO(png), width=Length(int(_WIDTH * block.width)))
    _caption(file, block)


def _sketch(model: str) -> bytes:
    font = Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")
    return bytes(resvg_py.svg_to_bytes(sketch_of(model), zoom=3, skip_system_fonts=True, font_files=[str(font)]))


def _as_office_math(node: ElementTree.Element, parent: Any) -> None:
    tag = node.tag.rpartition("}")[2]
    if tag in _SCHEMATA:
        whole, *parts = _SCHEMATA[tag]
        element = _add(parent, f"m:{whole}")
        for part, child in zip(parts, node, strict=True):
            _as_office_math(child, _add(element, f"m:{part}"))
    elif len(node):
        for child in node:
            _as_office_math(child, parent)
    else:
        run = _add(parent, "m:r")
        if tag != "mi":  # else LibreOffice would take a bar or a lone bracket for its own syntax
            _add(_add(run, "m:rPr"), "m:nor")
        text = _add(run, "m:t")
        text.text = node.text or ("\N{EM SPACE}" if node.get("width") == "1em" else "\N{THIN SPACE}")
        if tag == "mo" and text.text in "=+\N{MINUS SIGN}":
            text.text = f" {text.text} "
        text.set(qn("xml:space"), "preserve")


def _border(side: str, colour: str, eighths: int, space: int = 0) -> Any:
    return OxmlElement(
        f"w:{side}",
        {
            qn(f"w:{key}"): str(value)
            for key, value in (("val", "single"), ("sz", eighths), ("space", space), ("color", colour))
        },
    )


def _add(parent: Any, tag: str, **attributes: str) -> Any:
    parent.append(element := OxmlElement(tag, {qn(f"w:{key}"): value for key, value in attributes.items()}))
    return element
