"""One word on how far to trust a fit."""

from collections.abc import Collection

from invert.core.diagnosis.misfit import GROSS
from invert.core.diagnosis.terms import UNTRUSTWORTHY, Verdict


def grade(codes: Collection[str], has_posterior: bool, systematic: float = 0.0) -> Verdict:
    if set(codes) & set(UNTRUSTWORTHY) or systematic > GROSS:
        return "bad"
    return "good" if has_posterior and not set(codes) - {"rows_skipped"} else "caution"
