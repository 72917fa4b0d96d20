"""Finds the Python that has our libraries. `ros2` itself runs in the one of ROS, which may not."""

from __future__ import annotations

import importlib.util
import os
import sys
from pathlib import Path

from lcplan_ros.resources import share_folder

RECORD = "interpreter"  # in the share folder: a colcon build writes the path of its Python there


def python() -> str:
    """Return the Python of the build's environment, unless this one is an environment with our libraries."""
    record = share_folder() / RECORD
    built = Path(record.read_text(encoding="utf-8").strip() if record.is_file() else sys.executable)
    in_environment = built.is_file() and (built.parent.parent / "pyvenv.cfg").is_file()
    equipped = sys.prefix != sys.base_prefix and importlib.util.find_spec("numba")
    return str(built) if in_environment and not equipped else sys.executable


def switch() -> None:
    """Run this script again with `python()`, unless that is what runs it."""
    if (wanted := python()) != sys.executable:
        os.execv(wanted, [wanted, *sys.argv])
