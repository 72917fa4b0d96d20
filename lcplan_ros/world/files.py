"""Reading users' text files."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import yaml

from lcplan_ros.world.errors import InputError


def read_yaml(path: str | Path) -> Any:
    """Return a YAML file's content, or raise an InputError that names the file."""
    try:
        return yaml.safe_load(Path(path).read_bytes())
    except (OSError, yaml.YAMLError) as error:
        raise InputError(f"{path}: {' '.join(str(error).split())}") from error
