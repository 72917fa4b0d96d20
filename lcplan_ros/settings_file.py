"""Settings files: plain YAML, or the parameter file that the nodes take."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from lcplan_ros.settings import SettingError, Value, checked, flatten
from lcplan_ros.support.errors import suggestion
from lcplan_ros.support.files import naming, read_yaml

NODES = (
    "intake",
    "prediction",
    "planner",
    "controller",
    "simulator",
    "carla_bridge",
    "autoware_bridge",
    "autoware_planning",
)
_SECTION = "ros__parameters"
# Parameters of ROS itself and of the nodes that are not settings.
_OTHERS = (
    "use_sim_time",
    "start_type_description_service",
    "qos_overrides",
    "map",
    "scenario",
    "out",
    "record",
)


def read_settings(path: str | Path, root: Any) -> dict[str, Value]:
    """Return the checked values, by dotted name, that a file gives for a settings tree."""
    with naming(path):
        content = read_yaml(path)
        if content is None:
            return {}
        if not isinstance(content, Mapping):
            raise SettingError("must hold lines of 'name: value'")
        if any(_SECTION in name.split(".") for name in flatten(content)):
            return _of_our_nodes(content, root)
        if any(str(key).startswith("/") for key in content):
            raise SettingError(f"a node's parameters go under '{_SECTION}', with two underscores")
        return checked(root, content)


def _of_our_nodes(content: Mapping[Any, Any], root: Any) -> dict[str, Value]:
    """Merge the sections. As in ROS, one that names a node overrules a wildcard."""
    sections = [(node.rpartition("/")[2], values) for node, values in _sections(content, "")]
    ours = [(node, values) for node, values in sections if node in NODES or not node.strip("*")]
    if not ours:
        hint = suggestion(sections[0][0], NODES) if sections else ""
        raise SettingError(f"has no section for /** or for one of our nodes{hint}")
    shared: dict[str, Value] = {}
    own: dict[str, Value] = {}
    for node, values in ours:
        merged = own if node in NODES else shared
        given = {name: value for name, value in flatten(values).items() if name.split(".")[0] not in _OTHERS}
        for name, value in checked(root, given).items():
            if merged.setdefault(name, value) != value:
                raise SettingError(f"{name} is {merged[name]!r} for one node and {value!r} for another")
    return shared | own


def _sections(tree: Mapping[Any, Any], node: str) -> Iterator[tuple[str, Mapping[Any, Any]]]:
    for key, value in tree.items():
        if value is not None and not isinstance(value, Mapping):
            raise SettingError(f"{key!r:.60} lies outside any node's '{_SECTION}'")
        if key == _SECTION:
            yield node, value or {}
        else:
            yield from _sections(value or {}, f"{node}/{key}")
