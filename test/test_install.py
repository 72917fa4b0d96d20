"""Both routes give a whole package that works outside the checkout."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import launch_stand_in
import pytest
from foreign_messages import search_paths, site_packages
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


def check(source, prefix, controller, environment, python=()):
    """`python` starts the scripts, unless they can start themselves."""
    assert files(source / "lcplan_ros") <= files(site_packages(prefix) / "lcplan_ros")
    for folder in ("launch", "config", "msg"):
        assert files(source / folder) <= files(prefix / "share" / "lcplan_ros" / folder)
    assert (prefix / "share/ament_index/resource_index/packages/lcplan_ros").exists()
    shutil.rmtree(source)

    outside = {"env": environment, "cwd": prefix.parent}
    for path in json.loads(subprocess.check_output([sys.executable, "-c", WHERE], **outside)):
        assert Path(path).is_relative_to(prefix)
    assert b"noncooperative" in subprocess.check_output(
        [*python, prefix / "bin/lcplan", "run", "-h"], **outside
    )
    command = [*python, *controller, "--ros-args", "-r", "__ns:=/lcplan", "-p", "desired_speed:=5"]
    with Peer() as peer, subprocess.Popen(command, **outside) as node:
        try:
            commands = peer.record("lcplan_ros/Command", "command")
            peer.wait_for_nodes(["controller"])
            assert peer.wait(PATIENCE, lambda: commands) and "no odometry" in commands[0].reason
            assert str(prefix / "lib" / "liblcplan_ros") in Path(f"/proc/{node.pid}/maps").read_text()
        finally:
            node.terminate()
    assert node.returncode == 0


def write_coverage(write, version, code):
    write("coverage/__init__.py", code)
    info = f"coverage-{version}.dist-info"
    write(f"{info}/METADATA", f"Metadata-Version: 2.1\nName: coverage\nVersion: {version}\n")
    write(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
    write(f"{info}/RECORD", "")


def a_machine_with_ros(home):
    """Return the environment of a shell that has sourced ROS, with an old `coverage` and no network.

    Its system's packages are those of the tests, in the user's site folder, so `python3 -s` has none.
    """
    system, tools, wheels = site_packages(home / ".local"), home / "bin", home / "wheels"

    def write(path, text):
        (system / path).parent.mkdir(parents=True, exist_ok=True)
        (system / path).write_text(text)

    write("tests.pth", str(site_packages(Path(sys.prefix))))
    write_coverage(write, "6.2", "")  # numba fails on it, for want of coverage.types
    wheels.mkdir()
    with zipfile.ZipFile(wheels / "coverage-7.99-py3-none-any.whl", "w") as wheel:
        write_coverage(wheel.writestr, "7.99", "raise ImportError")  # numba does without
    tools.mkdir()
    scripts = {
        "python3": shlex.quote(os.path.realpath(sys.executable)),
        "rosdep": "true",
        "colcon": "python3 -m colcon",
        "ros2": f"python3 -s {shlex.quote(launch_stand_in.__file__)}",
    }
    for name, command in scripts.items():
        (tools / name).write_text(f'#!/bin/sh\nexec {command} "$@"\n')
        (tools / name).chmod(0o755)
    sourced = dict.fromkeys(("AMENT_PREFIX_PATH", "CMAKE_PREFIX_PATH"), sys.prefix)
    offline = {"PIP_NO_INDEX": "1", "PIP_FIND_LINKS": str(wheels)}
    paths = {"HOME": str(home), "PATH": f"{tools}:{os.environ['PATH']}"}
    return {**os.environ, **sourced, **offline, **paths}


def test_the_colcon_recipe_of_the_manual(source, tmp_path):
    manual = (CHECKOUT / "docs" / "install.md").read_text().partition("## colcon")[2]
    ros, *recipe, launch = re.search(r"```sh\n(.*?)```", manual, re.DOTALL)[1].splitlines()
    assert ros.startswith(". /opt/ros/") and launch.startswith("ros2 launch lcplan_ros ")
    options = {
        "env": a_machine_with_ros(tmp_path / "home"),
        "cwd": tmp_path,
        "capture_output": True,
        "text": True,
    }
    assert "coverage" in subprocess.run(["python3", "-c", "import numba"], **options).stderr
    done = subprocess.run(["bash", "-ec", "\n".join([*recipe, "env -0 >sourced"])], **options)
    assert done.returncode == 0, done.stdout + done.stderr
    options["env"] = dict(line.split("=", 1) for line in (tmp_path / "sourced").read_text().split("\0")[:-1])

    done = subprocess.run([*launch.split(), "--describe"], **options)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["simulator"]["python"] == str(tmp_path / "home/lcplan-venv/bin/python")
    subprocess.run(["python3", "-m", "venv", "--without-pip", "bare"], check=True, **options)
    ros_in_an_environment = [tmp_path / "bare/bin/python", launch_stand_in.__file__, *launch.split()[1:]]
    assert "lcplan-venv" in subprocess.run([*ros_in_an_environment, "--describe"], **options).stdout
    for file in (source / "launch").glob("*.launch.py"):
        done = subprocess.run([*launch.split()[:3], file.name, "set:=planner.rte=20"], **options)
        assert done.returncode == 1 and "planner.rate" in done.stderr, done.stderr
    (tmp_path / "bad.yaml").write_text("lanes: 3")
    done = subprocess.run([*launch.split()[:3], "stack.launch.py", "map:=bad.yaml"], **options)
    assert done.returncode == 1 and "bad.yaml" in done.stderr and "intake has ended" in done.stderr

    prefix = tmp_path / "install" / "lcplan_ros"
    check(source, prefix, [prefix / "lib/lcplan_ros/controller"], options["env"])


def test_a_wheel(source, tmp_path):
    pip, prefix = [sys.executable, "-m", "pip", "--quiet"], tmp_path / "prefix"
    subprocess.run([*pip, "wheel", "--no-deps", "--no-build-isolation", "-w", tmp_path, source], check=True)
    (wheel,) = tmp_path.glob("*.whl")
    subprocess.run(
        [*pip, "install", "--no-deps", "--ignore-installed", "--prefix", prefix, wheel], check=True
    )
    controller = [site_packages(prefix) / "lcplan_ros/nodes/start.py", "controller"]
    check(source, prefix, controller, {**os.environ, **search_paths(prefix)}, [sys.executable])


def test_make_names_the_missing_tools(tmp_path):
    shutil.copy(CHECKOUT / "Makefile", tmp_path)
    command = [shutil.which("make"), "tools"]
    done = subprocess.run(command, cwd=tmp_path, env={"PATH": str(tmp_path)}, capture_output=True, text=True)
    assert done.returncode != 0 and "apt install cmake g++ python3" in done.stderr
