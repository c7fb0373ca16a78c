"""What the reading of the files has to say about a fit: rows left out, doubts, and other readings that fit."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from invert.case import Case, OtherReading, Settings
from invert.core.diagnosis.misfit import MARKED, Misfit, transition_of
from invert.core.diagnosis.terms import Finding
from invert.core.estimate import estimate
from invert.core.problem import Problem
from invert.errors import InputError
from invert.formatting import row_ranges
from invert.messages.parts import either

_MOST_TRIED = 6
_GOOD, _POOR = 0.98, 0.9  # as R²
_FEWEST_ROWS = 6  # anything fits fewer


def findings(case: Case, misfits: Sequence[Misfit]) -> Iterator[Finding]:
    if any(one.is_poor or one.r2 < _POOR for one in misfits):
        fits = [(other.change, r2) for other in case.other_readings[:_MOST_TRIED] if (r2 := _how_well(other)) > _GOOD]
        if fits:
            fits.sort(key=lambda fit: -round(fit[1], 4))
            yield Finding.of(
                "reading_in_doubt",
                f"The fit is poor, and with the file read in another way it is good (R² {min(fits[0][1], 0.999):.3f}). "
                "If that is what the file means, give ",
                either(*(one for one, _ in fits)),
                ".",
            )
    yield from (Finding.of("reading_in_doubt", doubt) for doubt in case.doubts)
    for reading in case.readings:
        for file in (one for one in (reading, *reading.further.values()) if one.skipped):
            listing = "; ".join(f"{row_ranges(rows)} ({reason})" for reason, rows in file.skipped)
            message = f"Skipped in {file.source}: {listing}. Check that no data are among them."
            yield Finding.of("rows_skipped", message, rows=sorted(row for _, own in file.skipped for row in own))


def _how_well(other: OtherReading) -> float:
    """The least R² of its best fit; 0 if it cannot be fitted, or misses its data in another way."""
    try:
        found = estimate(Problem(replace(other.case().nominal, noise="gaussian")), Settings(posterior=False))
    except InputError:
        return 0.0
    misfits = [
        Misfit(errors.part, fitted, np.ones(len(fitted), bool), transition_of(errors.part, errors.noise))
        for errors, fitted in zip(found.errors, found.fitted, strict=True)
    ]
    is_sound = all(len(one.fitted) >= _FEWEST_ROWS and not one.is_poor and one.systematic < MARKED for one in misfits)
    return min(one.r2 for one in misfits) if is_sound else 0.0
