"""The manual's table of the fields of result.json. `python -m tests.result_fields` writes it again."""

import re
from pathlib import Path

from msgspec import inspect

from invert.results.record import Record

PAGE = Path(__file__).parents[1] / "docs" / "results.md"
HEADING = "| Field | Type | Holds |\n|---|---|---|\n"
WORDS = {inspect.StrType: "text", inspect.IntType: "integer", inspect.FloatType: "number", inspect.BoolType: "boolean"}
WORDS |= {inspect.NoneType: "null", inspect.AnyType: "any"}


def describe(kind, records):
    """A type in words; the records that it mentions are added to `records`."""
    match kind:
        case inspect.Metadata():
            return describe(kind.type, records)
        case inspect.UnionType():
            return " or ".join(describe(one, records) for one in kind.types)
        case inspect.ListType():
            return f"[{describe(kind.item_type, records)}]"
        case inspect.TupleType():
            return f"({', '.join(describe(one, records) for one in kind.item_types)})"
        case inspect.DictType():
            return f"{{{describe(kind.value_type, records)}}}"
        case inspect.LiteralType():
            return ", ".join(f"`{value}`" for value in kind.values)
        case inspect.StructType() | inspect.DataclassType():
            if kind.cls not in [known.cls for known in records]:
                records.append(kind)
            return kind.cls.__name__
    return WORDS[type(kind)]


def table():
    records, rows = [inspect.type_info(Record)], []
    for record in records:  # grows as fields mention further records
        rows.append((f"**{record.cls.__name__}**", "", record.cls.__doc__.splitlines()[0]))
        if tag := getattr(record, "tag", None):
            rows.append((f"`{record.tag_field}`", f"`{tag}`", ""))
        alike = {}
        for field in record.fields:
            holds = field.type.extra_json_schema["description"] if isinstance(field.type, inspect.Metadata) else ""
            alike.setdefault((describe(field.type, records), holds), []).append(f"`{field.name}`")
        rows += [(", ".join(names), *described) for described, names in alike.items()]
    return HEADING + "".join(f"| {' | '.join(row)} |\n" for row in rows)


def rewrite(page, heading, new):
    text = page.read_text(encoding="utf-8")
    page.write_text(re.sub(re.escape(heading) + r"(\|.*\n)*", lambda _: new, text), encoding="utf-8")


if __name__ == "__main__":
    rewrite(PAGE, HEADING, table())
