"""The manual's table of warnings. `python -m tests.warning_table` writes it again."""

from invert.core.diagnosis.codes import WARNINGS
from invert.messages.flags import in_flags
from invert.messages.parts import phrases
from tests.result_fields import PAGE as FIELDS_PAGE
from tests.result_fields import rewrite

PAGE = FIELDS_PAGE.with_name("uncertainty.md")
HEADING = "| Code | Verdict at best | Means | Do |\n|---|---|---|---|\n"


def table():
    def markdown(text):
        return "".join(one if isinstance(one, str) else f"`{in_flags(one)}`" for one in phrases(text))

    rows = (
        f"| `{code}` | `{kind.at_best}` | {kind.means} | {markdown(kind.remedy)} |\n" for code, kind in WARNINGS.items()
    )
    return HEADING + "".join(rows)


if __name__ == "__main__":
    rewrite(PAGE, HEADING, table())
