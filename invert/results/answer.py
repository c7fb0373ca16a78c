"""What a prediction, a design, a comparison and a classic estimate have in common."""

from __future__ import annotations

import copy
import os
from abc import ABC, abstractmethod
from pathlib import Path

import pandas as pd

from invert.formatting import printable, text_table
from invert.results.csv_files import to_csv
from invert.results.folder import write_folder
from invert.results.record import FORMAT, Record
from invert.results.wording import Rows, paragraph


class Answer(ABC):
    def __init__(self, record: Record) -> None:
        self._record = record

    def to_dict(self) -> Record:
        return copy.deepcopy(self._record)

    def summary(self) -> str:
        notes = "\n".join(paragraph("", note) for note in self._record["notes"])
        return printable("\n\n".join(filter(None, [self._record["title"], *map(text_table, self._tables()), notes])))

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the answer as JSON, with its table as CSV and its figure, each named after its kind."""
        from invert.report.figures import answer_files

        kind, files = self._record["kind"], answer_files(self._record)
        if "table" in self._record:
            files[f"{kind}.csv"] = to_csv(self._frame("table"))
        write_folder(Path(folder), f"{kind}.json", {"format": FORMAT, **self._record}, files)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        from invert.report.page import fragment

        return "".join(fragment(rows, []) for rows in self._tables()) + fragment([], self._record["notes"])

    def _frame(self, key: str) -> pd.DataFrame:
        return pd.DataFrame(self._record[key])

    @abstractmethod
    def _tables(self) -> list[Rows]: ...
