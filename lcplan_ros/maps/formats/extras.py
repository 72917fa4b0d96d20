"""The optional libraries that read maps."""

from __future__ import annotations

import importlib.util

from lcplan_ros.support.errors import InputError


def require(module: str, extra: str) -> None:
    """Say what to install if a library is missing."""
    if importlib.util.find_spec(module) is None:
        raise InputError(
            f"this format needs the {module} library: run `make maps` in the checkout, or "
            f"pip install 'lcplan_ros[{extra}]'"
        )
