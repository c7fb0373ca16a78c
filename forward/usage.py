"""How a model is usually used. A form starts from this, and no fit depends on it."""

from typing import NamedTuple


class Usage(NamedTuple):
    """`test` is the kind of experiment. Its users want to find what is `sought`, and know what is `measured`.

    Name each in its usual form, such as alpha_x for DL. What a model requires need not be listed as measured.
    """

    test: str = "Other"
    sought: tuple[str, ...] = ()
    measured: tuple[str, ...] = ()


# In the order in which they are offered.
TESTS = COLUMN, WELLS, CONDUIT, PLUME, POOL, TANK, FIELD, SOIL = (
    "A column",
    "Wells that pump or inject",
    "A stream, a fracture or karst",
    "A plume in the natural flow",
    "A NAPL pool",
    "A tank",
    "A drained field",
    "Unsaturated soil",
)
