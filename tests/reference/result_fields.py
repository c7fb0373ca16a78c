"""Every field of result.json, from the declaration of its records."""

from msgspec import inspect

from invert.results.record import Record
from tests.reference.markdown import table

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


def blocks():
    yield "# Fields of result.json"
    yield (
        "`Result.to_dict()` returns the same fields. The [file](../results.md#the-folder) adds `files`, the SHA-256 of"
        " each other file, and from format 3 `seal`, that of its own content, in which indents and order do not count."
        " `Result.warnings` words each `message` [with keywords](../data.md#messages). What was not computed is "
        "`null`. Below, `[…]` is a list and `{…}` a table by name."
    )
    records = [inspect.type_info(Record)]
    for record in records:  # grows as fields mention further records
        yield f"## {record.cls.__name__}"
        yield record.cls.__doc__.splitlines()[0]
        yield table(("Field", "Type", "Holds"), list(_rows(record, records)))


def _rows(record, records):
    if tag := getattr(record, "tag", None):
        yield f"`{record.tag_field}`", f"`{tag}`", ""
    alike = {}
    for field in record.fields:
        holds = field.type.extra_json_schema["description"] if isinstance(field.type, inspect.Metadata) else ""
        alike.setdefault((describe(field.type, records), holds), []).append(f"`{field.name}`")
    yield from ((", ".join(names), *described) for described, names in alike.items())
