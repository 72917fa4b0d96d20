"""Builds CARLA's, Ackermann's and Autoware's messages from our layouts, for real types on the wire."""

import contextlib
import ctypes
import hashlib
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

from lcplan_ros.bridges.layouts import LAYOUTS
from lcplan_ros.resources import share_folder

PACKAGES = (
    "ackermann_msgs",
    "autoware_adapi_v1_msgs",
    "autoware_control_msgs",
    "autoware_perception_msgs",
    "autoware_planning_msgs",
    "autoware_vehicle_msgs",
    "carla_msgs",
    "derived_object_msgs",
)
MANIFEST = """<package format="3"><name>{name}</name><version>0.0.0</version>
<description>For tests</description><license>Apache-2.0</license>
<maintainer email="tests@lcplan.example">tests</maintainer>
<member_of_group>rosidl_interface_packages</member_of_group>
<export><build_type>ament_cmake</build_type></export></package>"""
PROJECT = """cmake_minimum_required(VERSION 3.21)
project({name})
foreach(package ament_cmake rosidl_default_generators {needs})
  find_package(${{package}} REQUIRED)
endforeach()
include({helper})
drop_missing_includes()
# Python needs none of the C++ generators, which take most of the time.
list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces EXCLUDE REGEX "^[a-z_]+_cpp:")
rosidl_generate_interfaces({name} {files} DEPENDENCIES {needs})
compile_messages_together()
ament_package()
"""


def colcon_build(workspace, *arguments):
    environment = {"AMENT_PREFIX_PATH": sys.prefix, "CMAKE_PREFIX_PATH": sys.prefix, **os.environ}
    options = [f"-DPython3_EXECUTABLE={sys.executable}", "-DBUILD_TESTING=OFF", "-Wno-dev"]
    command = [
        sys.executable,
        "-m",
        "colcon",
        "build",
        "--merge-install",
        *arguments,
        "--cmake-args",
        *options,
    ]
    done = subprocess.run(command, cwd=workspace, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def site_packages(prefix):
    return Path(sysconfig.get_path("purelib", "posix_prefix", {"base": str(prefix)}))


def search_paths(prefix):
    """Return the variables with which a process finds what is installed under a prefix."""
    paths = {"PYTHONPATH": site_packages(prefix), "LD_LIBRARY_PATH": prefix / "lib"}
    return {name: f"{path}:{os.environ.get(name, '')}".rstrip(":") for name, path in paths.items()}


def install(cache):
    """Build the packages once, load them into this process, and return the variables for others."""
    digest = hashlib.sha256(repr((sorted(LAYOUTS.items()), sys.prefix, sys.version)).encode()).hexdigest()
    workspace = cache / digest[:16]
    if not (workspace / "built").exists():
        shutil.rmtree(workspace, ignore_errors=True)
        for name in PACKAGES:
            _write_package(workspace / "src" / name)
        colcon_build(workspace)
        (workspace / "built").touch()
    sys.path.append(str(site_packages(workspace / "install")))
    # The loader read LD_LIBRARY_PATH when we started, but it finds by name what is loaded already.
    for _ in range(3):
        for library in (workspace / "install" / "lib").glob("*.so"):
            with contextlib.suppress(OSError):  # until those that it needs are loaded
                ctypes.CDLL(str(library))
    return search_paths(workspace / "install")


def _write_package(folder):
    name = folder.name
    texts = {kind.rpartition("/")[2]: text for kind, text in LAYOUTS.items() if kind.startswith(f"{name}/")}
    (folder / "msg").mkdir(parents=True)
    for kind, text in texts.items():
        (folder / "msg" / f"{kind}.msg").write_text(text)
    needs = " ".join(sorted({"builtin_interfaces", *re.findall(r"(\w+)/", "".join(texts.values()))}))
    files = " ".join(f"msg/{kind}.msg" for kind in texts)
    helper = share_folder() / "cmake" / "ros_wheels.cmake"
    (folder / "package.xml").write_text(MANIFEST.format(name=name))
    (folder / "CMakeLists.txt").write_text(PROJECT.format(name=name, needs=needs, files=files, helper=helper))
