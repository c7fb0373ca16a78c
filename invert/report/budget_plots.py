"""Where the uncertainty comes from: the rough values, and the spread between runs."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from invert.core.diagnosis.budget import MEASUREMENTS
from invert.report.style import INK, colour, parameter, text, use_log
from invert.results.record import Record


def budget(record: Record, names: list[str], ax: Axes) -> Axes:
    left, bars = np.zeros(len(names)), {}
    for number, source in enumerate((MEASUREMENTS, *record.rough)):
        shares = np.array([record.budget[name][source] for name in names])
        bars[parameter(source)] = ax.barh(range(len(names)), shares, 0.65, left, color=colour(number))[0]
        left += shares
    ax.set_yticks(range(len(names)), [parameter(name, longest=22) for name in names])
    ax.set(xlabel="share of the variance", xlim=(0, 1), ylim=(len(names) - 0.5, -0.5))
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.legend(bars.values(), bars)
    return ax


def forest(record: Record, name: str, ax: Axes) -> Axes:
    """Each run's value, the typical one, and that of a new run."""
    runs = {one.name: f"{one.name}.{name}" for one in record.case.experiments if name in one.free}
    rows = [(text(run, 22), key, INK, "o") for run, key in runs.items()]
    rows += [("typical", name, colour(0), "D"), ("a new run", f"{name}.new", colour(1), "o")]
    for height, (_, key, shade, marker) in enumerate(rows):
        entry = record.parameters[key]
        ax.plot(np.array([entry.lower, entry.upper]), [height] * 2, color=shade, lw=1.6)
        ax.plot(np.array([entry.median]), [height], marker, color=shade, ms=4.5)
    new = record.parameters[f"{name}.new"]
    ax.axvline(record.parameters[name].median or 0, color=colour(0), lw=0.6, ls=":")
    ax.set_yticks(range(len(rows)), [row[0] for row in rows])
    ax.set(xlabel=parameter(name, new.unit), ylim=(len(rows) - 0.5, -0.5))
    if new.lower and new.upper and new.upper > 10 * new.lower > 0:
        use_log(ax, "x")
    return ax
