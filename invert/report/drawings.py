"""The sketches of the built-in models."""

import base64
from pathlib import Path

SKETCHES = Path(__file__).with_name("sketches")


def sketch_of(model: str) -> str | None:
    """As SVG."""
    paths = {path.stem: path for path in SKETCHES.glob("*.svg")}
    return paths[model].read_text(encoding="utf-8") if model in paths else None


def as_address(svg: bytes) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
