"""The tutorial's commands do what it says, and the manual's links lead somewhere."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from made_maps import town

CHECKOUT = Path(__file__).resolve().parents[1]
PAGES = [*CHECKOUT.glob("*.md"), *CHECKOUT.glob("docs/*.md")]
BLOCK = re.compile(r"(?:`([^`\n]+)`:\n\n)?^```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)
# The tests' own environment stands in for the one that make would install.
PRELUDE = 'make() { command make --old-file=.venv/.base "$@"; }\n'


def script_of(page):
    """Return a page's commands. Any other block is added to the file that is named just before it."""
    steps = (
        text if language == "sh" else f"cat >> {file} <<'END'\n{text}END\n"
        for file, language, text in BLOCK.findall(page.read_text())
    )
    return PRELUDE + "".join(steps)


def test_the_tutorial(tmp_path):
    for name in ("lcplan_ros", "cmake"):
        shutil.copytree(CHECKOUT / name, tmp_path / name)
    for name in ("Makefile", "pyproject.toml"):
        shutil.copy(CHECKOUT / name, tmp_path)
    (tmp_path / ".venv").symlink_to(sys.prefix)
    (tmp_path / "town.xodr").write_text(town())
    environment = {name: value for name, value in os.environ.items() if name not in ("ARGS", "MAKEFLAGS")}
    environment |= {"PYTHONPATH": str(tmp_path), "PIP_NO_INDEX": "1"}
    command = ["bash", "-ec", script_of(CHECKOUT / "docs/tutorial.md")]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr

    drives = {path.parent.name: json.loads(path.read_text()) for path in tmp_path.glob("out/*/summary.json")}
    assert set(drives) == {"demo", "works", "smooth", "thrifty", "town", "in-town"}
    assert drives["demo"]["in_short"] in done.stdout and "out/demo/report.html" in done.stderr
    assert all(drives[name]["merged"] for name in ("demo", "works", "smooth", "thrifty"))
    assert drives["smooth"]["rms_jerk"] < 0.5 * drives["works"]["rms_jerk"]
    assert drives["smooth"]["merge_time"] > drives["works"]["merge_time"]
    assert drives["thrifty"]["max_speed"] < drives["works"]["max_speed"] - 0.5
    assert "engine_power" in (tmp_path / "out/thrifty/report.html").read_text()
    assert drives["in-town"]["mean_speed"] < drives["town"]["mean_speed"]
    assert (tmp_path / "out/town.png").read_bytes().startswith(b"\x89PNG")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists() and (not anchor or anchor in anchors(target)), f"{file}#{anchor}"
