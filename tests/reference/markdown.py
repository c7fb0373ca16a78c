"""The little Markdown that the generated pages need."""

import re


def table(headings, rows):
    lines = ["| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in (headings, *rows)]
    return "\n".join([lines[0], "|---" * len(headings) + "|", *lines[1:]]) if lines[1:] else ""


def listed(names):
    return ", ".join(f"`{name}`" for name in names)


def literal(text):
    """Text that was written for a terminal, with what Markdown would take for emphasis or a tag escaped."""
    return re.sub(r"(`[^`]*`)|([*<])", lambda found: found[1] or f"\\{found[2]}", text)
