"""The files of a result folder, and the checks on the way in and out."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

import msgspec

from invert.errors import InputError
from invert.messages import change
from invert.messages.parts import Text
from invert.results.csv_files import from_csv, to_csv
from invert.results.fit import Fit
from invert.results.folder import SEAL, claim, current, matches, seal_of, write_folder
from invert.results.migration import parse_record
from invert.results.record import FORMAT, Record, plain

INDEX = "result.json"
TABLES = ("samples.csv", "observations.csv", "curves.csv")
FIGURE_FORMATS, REPORT_FORMATS = ("svg", "pdf", "png"), ("html", "docx", "xlsx")


def check_destination(
    folder: Path, report: bool, figures: Sequence[str], formats: Sequence[str] = ("html",)
) -> dict[str, str]:
    """Raise now, before the work, if a result could not be saved like this. Returns the earlier result's files."""
    if unknown := set(figures) - set(FIGURE_FORMATS):
        raise InputError(f"Figures cannot be saved as {min(unknown)!r}; choose from {', '.join(FIGURE_FORMATS)}.")
    if unknown := set(formats) - set(REPORT_FORMATS):
        raise InputError(f"A report cannot be saved as {min(unknown)!r}; choose from {', '.join(REPORT_FORMATS)}.")
    earlier = claim(folder, INDEX, TABLES)
    redrawn = [name for name in earlier if name.startswith("figures/") and name.endswith(("svg", *figures))]
    return claim(folder, INDEX, [*(f"report.{kind}" for kind in formats), *redrawn]) if report else earlier


def as_written(folder: Path) -> set[str]:
    """The files of the result in this folder that are there, and unchanged."""
    listed = claim(folder, INDEX, ()).items()
    return {
        name for name, known in listed if (folder / name).is_file() and matches((folder / name).read_bytes(), known)
    }


def table_files(fit: Fit) -> dict[str, bytes]:
    return dict(zip(TABLES, map(to_csv, (fit.samples, fit.observations, fit.curves)), strict=True))


def write_result(folder: Path, record: Record, files: Mapping[str, bytes]) -> None:
    write_folder(folder, INDEX, plain(record), files)


def read_fit(folder: Path) -> Fit:
    record, tables = read_folder(folder.parent if folder.name == INDEX else folder)
    samples, observations, curves = map(from_csv, tables)
    fit = Fit(record, samples, observations)
    fit.curves = curves
    return fit


def read_folder(folder: Path) -> tuple[Record, list[bytes]]:
    """The record, and the content of each table after a check of its sum."""

    def damaged(cause: str) -> InputError:
        return InputError(f"The result in {folder} is damaged: {cause}. Restore it from a copy, or fit again.")

    try:
        if not current(folder, INDEX).is_file():
            several = (folder / "1" / INDEX).exists()
            remedy: Text = (
                "It holds several fits; name one of its numbered folders"
                if several
                else ["Name the ", change.option("folder"), " of a fit"]
            )
            raise InputError(f"{folder} is not a result folder: it has no {INDEX}. ", remedy, ".")
        content = json.loads(current(folder, INDEX).read_bytes())
        if content["format"] > FORMAT:
            raise InputError(f"{folder} has format {content['format']}, from a newer tracerfit; upgrade to open it.")
        record, checksums = parse_record(content), content["files"]
        if content["format"] > 2 and content.get(SEAL, seal_of(content)) != seal_of(content):
            raise damaged(f"{INDEX} has changed since it was written")
        if not record.case.experiments:
            raise damaged(f"{INDEX} is incomplete")
        tables = [current(folder, name).read_bytes() for name in TABLES]
        for name, table in zip(TABLES, tables, strict=True):
            if not matches(table, checksums[name]):
                raise damaged(f"{name} has changed since it was written")
    except InputError:
        raise
    except OSError as error:
        raise damaged(f"{Path(error.filename).name} cannot be read ({error.strerror})") from None
    except msgspec.ValidationError as error:
        raise damaged(f"{INDEX} is incomplete or is not tracerfit's ({error})") from None
    except (ValueError, LookupError, TypeError, AttributeError):
        raise damaged(f"{INDEX} is incomplete or is not tracerfit's") from None
    return record, tables
