"""How the readers say what they leave out."""

from __future__ import annotations

from pathlib import Path

from lcplan_ros.support.errors import Warn


def about(source: str | Path, warn: Warn) -> Warn:
    """Return a `warn` that puts a file's name first, and says each thing once."""
    said: set[str] = set()

    def say(text: str) -> None:
        if text not in said:
            said.add(text)
            warn(f"{source}: {text}")

    return say
