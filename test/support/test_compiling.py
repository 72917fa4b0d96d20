"""The first start, on kernels of its own in an empty cache."""

import os
import subprocess
import sys

import pytest

from lcplan_ros.kernels.jit import inline

PROGRAM = """
import os, time
from numba.core import event
from lcplan_ros.support.compiling import Job, with_kernels
from lcplan_ros.kernels.jit import inline, kernel

class Noting(event.Listener):
    def on_start(self, compiling):
        time.sleep(0.3)
    def on_end(self, compiling):
        if compiling.data["dispatcher"].signatures:
            with open(os.path.join(os.path.dirname(__file__), "compiled"), "a") as file:
                print(compiling.data["dispatcher"].__name__, os.getpid(), file=file)

event.register("numba:compile", Noting())

@inline
def scaled(x, factor):
    return x * factor

@kernel
def common(x):
    return scaled(x, 2) + scaled(x, 3)

@kernel
def first(x):
    return x + 1.0

@kernel
def second(x):
    return x + OFFSET

def one():
    return first(common(1.0))

def other():
    return second(common(1.0))

def main():
    with_kernels(lambda: print(one() + other()), [Job(one, 2.0), Job(other, 1.0)], os.path.dirname(__file__))
"""


def start(folder, count=1):
    command = [sys.executable, "-c", "import mine; mine.main()"]
    options = {"cwd": folder, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return [process.communicate() for process in [subprocess.Popen(command, **options) for _ in range(count)]]


def test_processes_that_start_together_compile_each_kernel_once_on_all_cores_and_one_says_so(tmp_path):
    (tmp_path / "mine.py").write_text(PROGRAM.replace("OFFSET", "2.0"))
    outputs, remarks = zip(*start(tmp_path, 2), strict=True)
    assert outputs == ("13.0\n",) * 2 and sorted(len(text.splitlines()) for text in remarks) == [0, 2]
    assert start(tmp_path) == [("13.0\n", "")]
    names, workers = zip(*map(str.split, (tmp_path / "compiled").read_text().splitlines()), strict=True)
    assert sorted(names) == ["common", "first", "scaled", "second"]
    assert len(set(workers)) == 2 and str(os.getpid()) not in workers


def test_a_kernel_that_cannot_be_compiled_gives_its_own_error(tmp_path):
    (tmp_path / "mine.py").write_text(PROGRAM)
    assert "name 'OFFSET' is not defined" in start(tmp_path)[0][1]


def test_python_can_call_a_helper():
    assert inline(lambda x: x / 3.0)(1.0) == pytest.approx(1 / 3)
