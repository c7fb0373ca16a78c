"""One word on how far to trust a fit."""

from collections.abc import Collection

from invert.core.diagnosis.codes import HARMLESS, UNTRUSTWORTHY
from invert.core.diagnosis.misfit import GROSS
from invert.core.diagnosis.terms import Verdict


def grade(codes: Collection[str], has_posterior: bool, systematic: float = 0.0) -> Verdict:
    if set(codes) & UNTRUSTWORTHY or systematic > GROSS:
        return "bad"
    return "good" if has_posterior and set(codes) <= HARMLESS else "caution"
