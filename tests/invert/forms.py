"""One small curve, and a way to see what a reader makes of a file."""

import numpy as np

from invert.intake.prepare import job

T = [0.5, 1.25, 2.0, 3.5, 4.0, 6.0]
C = [0.01, 0.125, 0.5, 0.875, 0.95, 1.0]
ROWS = list(zip(T, C, strict=True))


def lines(pattern, rows=ROWS):
    return "".join(pattern.format(*row) + "\n" for row in rows)


def read(tmp_path, content, name="data.csv", **options):
    """The case that a file gives; text is saved as UTF-8."""
    path = tmp_path / name
    if content is not None:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return job({"data": path, "model": "column", "fixed": {"x": 1}, "free": ["v", "DL"]} | options)[0]


def assert_curve(case, t=T, c=C):
    (experiment,) = case.experiments
    order = np.lexsort((experiment.observed, experiment.columns["t"]))
    np.testing.assert_allclose(experiment.columns["t"][order], t, rtol=1e-6, atol=1e-9)
    np.testing.assert_allclose(experiment.observed[order], c, rtol=1e-12)
