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
    cells = pd.read_csv(io.BytesIO(content), dtype=object, na_filter=False)
    return pd.DataFrame({_unguard(name): _parse(name, column) for name, column in cells.items()})


def _parse(name: str, cells: pd.Series) -> pd.Series:
    if name in TEXT_COLUMNS:
        return cells.map(_unguard)
    if name in ("censored", "above", "outlier"):
        return cells == "True"
    return cells.astype(int) if name == "row" else cells.where(cells != "").astype(float)


def _guard(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(_STARTS_A_FORMULA) else cell


def _unguard(text: str) -> str:
    return text.removeprefix("'")
