"""Installs what a colcon build needs beside ROS: `<environment>/bin/python libraries.py [EXTRA ...]`.

The libraries and their versions are those of pyproject.toml. Arguments that begin with - go to pip.
The Makefile uses it too, with the extra `ros` for ROS itself, to leave out what only training needs.
"""

import importlib.metadata
import re
import subprocess
import sys
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[1] / "pyproject.toml"
PIP = [sys.executable, "-m", "pip", "install"]


def read_project() -> dict:
    if sys.version_info >= (3, 11):
        import tomllib
    else:
        subprocess.run([*PIP, "--quiet", "tomli"], check=True)
        import tomli as tomllib
    return tomllib.loads(PROJECT.read_text(encoding="utf-8"))


def name_of(requirement: str) -> str:
    return re.split(r"[^\w.-]", requirement, maxsplit=1)[0]


def installed(name: str) -> str:
    try:
        return importlib.metadata.version(name)
    except importlib.metadata.PackageNotFoundError:
        return ""


def requirements(declared: dict, wanted: list[str]) -> list[str]:
    project, colcon = declared["project"], declared["tool"]["lcplan"]["colcon"]
    libraries = [line for line in project["dependencies"] if not line.startswith("ros-")]
    extras = {name: lines for name, lines in project["optional-dependencies"].items() if name != "test"}
    extras["train"] = [line for line in libraries if name_of(line) in colcon["train"]]
    extras["ros"] = [line for line in project["dependencies"] if line not in libraries]
    if unknown := [name for name in wanted if name not in extras]:
        sys.exit(f"there is no extra {unknown[0]!r}; there are {', '.join(extras)}")
    chosen = [line for line in libraries if line not in extras["train"]]
    chosen += [line for name in wanted for line in extras[name]]
    chosen += [line for line in colcon["if-installed"] if installed(name_of(line))]
    # The system's messages are compiled against its NumPy 1, and do not load beside NumPy 2.
    return chosen + ["numpy<2"] * installed("numpy").startswith("1.")


if __name__ == "__main__":
    if sys.prefix == sys.base_prefix:
        sys.exit("run this with the Python of a virtual environment: see docs/install.md")
    options = [argument for argument in sys.argv[1:] if argument.startswith("-")]
    wanted = [argument for argument in sys.argv[1:] if argument not in options]
    sys.exit(subprocess.run([*PIP, *options, *requirements(read_project(), wanted)]).returncode)
