"""Both routes give a whole package that works outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from foreign_messages import colcon_build, search_paths, site_packages
from ros_peer import PATIENCE, Peer

CHECKOUT = Path(__file__).resolve().parents[1]
BUILT = ("__pycache__", "*.so", "*.egg-info", ".*", "build", "dist", "install", "log", "out")
WHERE = """
import json, lcplan_ros.msg
from lcplan_ros.resources import share_folder
print(json.dumps([lcplan_ros.msg.__file__, str(share_folder())]))
"""


@pytest.fixture
def source(tmp_path):
    """The checkout as a fresh clone has it."""
    copy = shutil.copytree(CHECKOUT, tmp_path / "src" / "lcplan_ros", ignore=shutil.ignore_patterns(*BUILT))
    shutil.rmtree(copy / "lcplan_ros" / "msg", ignore_errors=True)
    return copy


def files(folder):
    return {path.relative_to(folder) for path in folder.rglob("*") if path.is_file()}


def check(source, prefix, controller):
    assert files(source / "lcplan_ros") <= files(site_packages(prefix) / "lcplan_ros")
    for folder in ("launch", "config", "msg"):
        assert files(source / folder) <= files(prefix / "share" / "lcplan_ros" / folder)
    assert (prefix / "share/ament_index/resource_index/packages/lcplan_ros").exists()
    shutil.rmtree(source)

    outside = {"env": {**os.environ, **search_paths(prefix)}, "cwd": prefix.parent}
    for path in json.loads(subprocess.check_output([sys.executable, "-c", WHERE], **outside)):
        assert Path(path).is_relative_to(prefix)
    assert b"noncooperative" in subprocess.check_output(
        [sys.executable, prefix / "bin/lcplan", "run", "-h"], **outside
    )
    command = [sys.executable, *controller, "--ros-args", "-r", "__ns:=/lcplan", "-p", "desired_speed:=5"]
    with Peer() as peer, subprocess.Popen(command, **outside) as node:
        try:
            commands = peer.record("lcplan_ros/Command", "command")
            peer.wait_for_nodes(["controller"])
            assert peer.wait(PATIENCE, lambda: commands) and "no odometry" in commands[0].reason
            assert str(prefix / "lib" / "liblcplan_ros") in Path(f"/proc/{node.pid}/maps").read_text()
        finally:
            node.terminate()
    assert node.returncode == 0


def test_colcon(source, tmp_path):
    colcon_build(tmp_path)
    check(source, tmp_path / "install", [tmp_path / "install/lib/lcplan_ros/controller"])


def test_a_wheel(source, tmp_path):
    pip, prefix = [sys.executable, "-m", "pip", "--quiet"], tmp_path / "prefix"
    subprocess.run([*pip, "wheel", "--no-deps", "--no-build-isolation", "-w", tmp_path, source], check=True)
    (wheel,) = tmp_path.glob("*.whl")
    subprocess.run(
        [*pip, "install", "--no-deps", "--ignore-installed", "--prefix", prefix, wheel], check=True
    )
    check(source, prefix, [site_packages(prefix) / "lcplan_ros/nodes/start.py", "controller"])


def test_make_names_the_missing_tools(tmp_path):
    shutil.copy(CHECKOUT / "Makefile", tmp_path)
    command = [shutil.which("make"), "tools"]
    done = subprocess.run(command, cwd=tmp_path, env={"PATH": str(tmp_path)}, capture_output=True, text=True)
    assert done.returncode != 0 and "apt install cmake g++ python3" in done.stderr
