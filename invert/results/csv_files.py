"""Tables as CSV in which text stays text, also in a spreadsheet, and numbers come back exactly."""

import io

import msgspec
import pandas as pd

TEXT_COLUMNS = ("experiment", "curve", "well")
_STARTS_A_FORMULA = ("=", "+", "-", "@", "\t", "\r", "'")


def to_csv(table: pd.DataFrame) -> bytes:
    table = table.rename(columns=_guard)
    if len(table) > 1000 and all(dtype.kind == "f" for dtype in table.dtypes) and not table.isna().any(axis=None):
        # JSON has the same digits, and is written ten times faster.
        rows = msgspec.json.encode(table.to_numpy().tolist())[2:-2].replace(b"],[", b"\n")
        return table[:0].to_csv(index=False, lineterminator="\n").encode() + rows + b"\n"
    texts = {name: table[name].map(_guard) for name in table if table[name].dtype.kind not in "fiub"}
    return table.assign(**texts).to_csv(index=False, lineterminator="\n").encode()


def from_csv(content: bytes) -> pd.DataFrame:
    converters = dict.fromkeys(TEXT_COLUMNS, _unguard)
    table = pd.read_csv(
        io.BytesIO(content), converters=converters, float_precision="round_trip", skip_blank_lines=False
    )
    return (table if len(table) else table.astype(float)).rename(columns=_unguard)


def _guard(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(_STARTS_A_FORMULA) else cell


def _unguard(text: str) -> str:
    return text.removeprefix("'")
