"""Where the launch files, settings and message definitions are, however we were installed."""

from __future__ import annotations

from pathlib import Path


def share_folder() -> Path:
    """Return the folder that holds launch/, config/ and msg/."""
    package = Path(__file__).absolute().parent
    installed = (prefix / "share" / "lcplan_ros" for prefix in package.parents)
    for folder in (package.parent, *installed):
        if (folder / "package.xml").is_file() and (folder / "msg").is_dir():
            return folder
    raise FileNotFoundError(f"no share/lcplan_ros above {package}; install lcplan_ros again")
