"""The one way in for a saved record, of whichever released format."""

from collections.abc import Callable, Mapping
from typing import Any

import msgspec

from invert.core.diagnosis.verdict import grade
from invert.results.record import FORMAT, Record

Content = dict[str, Any]


def _from_format_1(content: Content) -> Content:
    verdict = grade([warning["code"] for warning in content["warnings"]], content["converged"] is not None)
    return content | {"verdict": verdict, "quality": None, "advice": [], "rough": {}, "budget": {}, "per_percent": {}}


def _from_format_2(content: Content) -> Content:
    return content | {"rivals": []}


_TO_NEXT_FORMAT: dict[int, Callable[[Content], Content]] = {1: _from_format_1, 2: _from_format_2}


def parse_record(content: Mapping[str, Any]) -> Record:
    """Bring the content of a result.json up to today's format, and check it."""
    content = dict(content)
    for number in range(content["format"], FORMAT):
        content = _TO_NEXT_FORMAT[number](content) | {"format": number + 1}
    return msgspec.convert(content, Record)
