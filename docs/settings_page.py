"""Prints the reference page of the settings: python -m docs.settings_page > docs/settings.md"""

import sys
from itertools import groupby

from lcplan_ros.config import Config
from lcplan_ros.settings import Declaration, Value, walk

INTRODUCTION = """\
# Settings

Give settings in a file (`--config my.yaml`, `Config.load("my.yaml")`), one by one (`--set seed=2`,
`overrides={"seed": 2}`), or as ROS parameters of the same names. [files.md](files.md#settings-files)
describes the files. Settings marked *live* can be changed with `ros2 param set` while the nodes run.

This page is made from `lcplan_ros/config.py` by `python -m docs.settings_page > docs/settings.md`.
"""


def text_of(value: Value) -> str:
    if isinstance(value, bool):
        return f"`{str(value).lower()}`"
    if isinstance(value, str):
        return f"`{value}`" if value else "empty"
    return f"{value:.10g}"


def row(name: str, declared: Declaration) -> str:
    allowed = " to ".join(map(text_of, declared.limits or ())) or ", ".join(map(text_of, declared.choices))
    default = f"{text_of(declared.default)} {declared.unit}".rstrip()
    meaning = declared.description.replace("|", "\\|") + (" (*live*)" if declared.live else "")
    return f"| `{name}` | {default} | {allowed} | {meaning} |"


def page() -> str:
    lines = [INTRODUCTION]
    for section, settings in groupby(walk(Config()), lambda setting: setting[0].rpartition(".")[0]):
        lines += [
            f"## {section or 'General'}",
            "",
            "| Name | Default | Allowed | Meaning |",
            "|---|---|---|---|",
        ]
        lines += [*(row(name, declared) for name, declared, _ in settings), ""]
    return "\n".join(lines)


if __name__ == "__main__":
    sys.stdout.buffer.write(page().encode())
