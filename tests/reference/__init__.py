"""The pages of docs/reference that the code declares. `python -m tests.reference` writes them all again."""

from pathlib import Path

from tests.reference import arguments, case_keys, commands, result_fields, warning_codes

FOLDER = Path(__file__).parents[2] / "docs" / "reference"
GENERATED = {
    "arguments.md": arguments,
    "commands.md": commands,
    "case-keys.md": case_keys,
    "warnings.md": warning_codes,
    "result-fields.md": result_fields,
}
NOTICE = "<!-- Written from the code by `python -m tests.reference`; do not edit. -->"


def page(name):
    return "\n\n".join([NOTICE, *filter(None, GENERATED[name].blocks())]) + "\n"
