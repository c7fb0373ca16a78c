"""The app names its controls where the command line names flags."""

import pytest

from invert.app.views.labels import as_action, column_roles, controls_named, in_controls
from invert.messages import change

ROLES = column_roles("column")


@pytest.mark.parametrize(
    ("suggested", "shown", "control"),
    [
        (change.option("start"), "“Time zero”", "start"),
        (change.option("start", "08:30"), "“08:30” under “Time zero”", "start"),
        (change.option("date_order", "dmy"), "“day first” under “Dates”", "date_order"),
        (change.column("c"), "a column under “Values”", "columns.c"),
        (change.column("c", 3), "column 3 under “Values”", "columns.c"),
        (change.no_column("t"), "“none” under “Time”", "columns.t"),
        (change.column("run", "--set x=1"), "“--set x=1” under “Run”", "columns.run"),
        (change.column("censored", 4), "“censored=4” under “Other columns”", "columns"),
        (change.column_unit("t", "h:mm"), "“h:mm” as the “Unit” beside “Time”", "column_units.t"),
        (change.fix("De", 0), "De set to “0”", "argument.De"),
        ([change.unset("c0"), change.free("c0")], "“Find” beside c0", "argument.c0"),
        (change.where("row", "<", 9), "“row<9” under “Rows”", "where"),
    ],
)
def test_a_change_becomes_its_control(suggested, shown, control):
    assert in_controls(["Give ", suggested, "."], ROLES) == f"Give {shown}."
    assert control in controls_named(["Give ", suggested, "."], ROLES)


def test_a_header_that_looks_like_a_flag_names_no_control():
    message = "'--start 5' holds no numbers."
    assert in_controls(message, ROLES) == message and controls_named(message, ROLES) == []


def test_a_button_says_what_it_changes():
    changes = [change.unset("background"), change.unset("c0"), change.fix("ci", 4.0), change.free("c0", "R")]
    assert as_action(changes) == "leave out background; set ci=4; find c0 and R"
