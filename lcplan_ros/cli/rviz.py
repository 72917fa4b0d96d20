"""RViz's configuration for one launch. It needs only the standard library."""

from __future__ import annotations

import atexit
import json
import os
import re
import tempfile

from lcplan_ros.nodes.process import NAMESPACE
from lcplan_ros.resources import share_folder


def view_file(namespace: str, frame: str, follow: str) -> str:
    """Return a copy of the shipped file with these names in it. It is removed when this process ends."""
    text = (share_folder() / "config" / "lcplan.rviz").read_text(encoding="utf-8")
    text = text.replace(f"Value: {NAMESPACE}/", f"Value: {namespace.rstrip('/')}/")
    frames = {"Fixed": frame, "Target": follow}
    text = re.sub(
        r"(Fixed|Target) Frame: .*", lambda old: f"{old[1]} Frame: {json.dumps(frames[old[1]])}", text
    )
    with tempfile.NamedTemporaryFile(
        "w", encoding="utf-8", prefix="lcplan-", suffix=".rviz", delete=False
    ) as file:
        file.write(text)
    atexit.register(os.unlink, file.name)
    return file.name
