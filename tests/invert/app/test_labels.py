"""The app names its controls where the command line names flags."""

import pytest

from invert.app.form import Form
from invert.app.labels import column_roles, controls_named, without_flags
from invert.errors import InputError

ROLES = column_roles("column")


@pytest.mark.parametrize(
    ("message", "shown", "control"),
    [
        ("Give --start 08:30.", "Give “Time zero” 08:30.", "start"),
        ("Give --column c=HEADER.", "Give the column under “Values”.", "column.c"),
        ("Give --column t= with nothing behind it.", "Give “Time”: none.", "column.t"),
        ('Give --column "run=Tube".', 'Give “Run”: "Tube".', "column.run"),
        ("Give --column censored=4.", "Give “Other columns” censored=4.", "column"),
        ("Give --column-unit t=h:mm.", "Give the “Unit” beside “Time”: h:mm.", "unit.t"),
        ("Give --set De=0.", "Give “Set” De=0.", "argument.De"),
        ('Choose with --where "row<9".', 'Choose with “Rows” "row<9".', "where"),
    ],
)
def test_a_flag_becomes_its_control(message, shown, control):
    assert without_flags(message, ROLES) == shown
    assert control in controls_named(message, ROLES)


def test_any_role_can_be_given_a_column():
    keys = Form(fields={"column": "censored = Flag; c=A,B", "column_unit": "Depth=ft", "column.t": "2"}).reading({})
    assert keys == {"columns": {"t": 2, "censored": "Flag", "c": "A,B"}, "column_units": {"Depth": "ft"}}
    with pytest.raises(InputError, match="pairs"):
        Form(fields={"column": "Flag"}).reading({})
