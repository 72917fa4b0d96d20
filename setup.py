"""The pip route: runs the CMake project that colcon runs, and puts its messages in the wheel."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from setuptools import Distribution, setup
from setuptools.command.build_ext import build_ext

NAME = "lcplan_ros"
ROOT = Path(__file__).resolve().parent


def files(pattern):
    return sorted(str(path.relative_to(ROOT)) for path in ROOT.glob(pattern) if path.is_file())


def generate_messages(build, prefix):
    """Build and install the CMake project against the ROS wheels of the build environment."""
    import ament_package

    for tool in ("cmake", "make", "g++"):
        if shutil.which(tool) is None:
            raise SystemExit(f"{NAME} needs {tool} to build its messages: sudo apt install cmake make g++")
    ros = next(folder.parent for folder in Path(ament_package.__file__).parents if folder.name == "lib")
    environment = {**os.environ, "AMENT_PREFIX_PATH": str(ros), "CMAKE_PREFIX_PATH": str(ros)}
    options = [
        f"-DCMAKE_INSTALL_PREFIX={prefix}",
        f"-DPython3_EXECUTABLE={sys.executable}",
        "-DPYTHON_INSTALL_DIR=python",
        "-DBUILD_TESTING=OFF",
        "-Wno-dev",
    ]
    for command in (
        ["cmake", "-S", ROOT, "-B", build, *options],
        ["cmake", "--build", build, "--target", "install", "--parallel", str(os.cpu_count() or 1)],
    ):
        subprocess.run(command, env=environment, check=True)


class BuildMessages(build_ext):
    """Generate lcplan_ros.msg and its type supports."""

    def run(self):
        prefix = Path(self.build_temp).resolve() / "prefix"
        shutil.rmtree(prefix, ignore_errors=True)
        with tempfile.TemporaryDirectory() as build:
            generate_messages(build, prefix)
        generated = prefix / "python" / NAME
        package = (ROOT if self.editable_mode or self.inplace else Path(self.build_lib)) / NAME
        shutil.rmtree(package / "msg", ignore_errors=True)
        shutil.copytree(generated / "msg", package / "msg", ignore=shutil.ignore_patterns("*.c"))
        for extension in generated.glob("*.so"):
            (package / extension.name).unlink(missing_ok=True)  # a running node may have it mapped
            shutil.copy(extension, package)
        # ROS opens type supports by bare name, so they must lie in <prefix>/lib.
        libraries = [os.path.relpath(path, ROOT) for path in (prefix / "lib").glob("lib*.so")]
        self.distribution.data_files.append(("lib", libraries))


class BinaryDistribution(Distribution):
    def has_ext_modules(self):
        return True

    def has_data(self):
        """setuptools asks this before it gives an editable install its data files."""
        return True


setup(
    distclass=BinaryDistribution,
    cmdclass={"build_ext": BuildMessages},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        *((f"share/{NAME}/{folder}", files(f"{folder}/*")) for folder in ("launch", "config", "msg")),
    ],
)
