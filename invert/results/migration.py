"""The one way in for a saved record, of whichever released format."""

from collections.abc import Callable, Mapping
from typing import Any

import msgspec

from invert.results.record import FORMAT, Record

_TO_NEXT_FORMAT: dict[int, Callable[[dict[str, Any]], dict[str, Any]]] = {}


def parse_record(content: Mapping[str, Any]) -> Record:
    """Bring the content of a result.json up to today's format, and check it."""
    content = dict(content)
    for number in range(content["format"], FORMAT):
        content = _TO_NEXT_FORMAT[number](content) | {"format": number + 1}
    return msgspec.convert(content, Record)
