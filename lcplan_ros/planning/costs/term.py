"""What a cost is: a function of one particle, named like its setting in `weights`.

It reads row p of a block (see swarm/block.py for what has been measured) and may not branch or leave
float32. Times its scale and its weight, it gives seconds: as much as arriving that much later.
"""

from __future__ import annotations

import dis
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

from lcplan_ros.kernels.jit import inline
from lcplan_ros.planning.swarm.block import BLOCK
from lcplan_ros.planning.swarm.task import Task
from lcplan_ros.support.errors import InputError, suggestion
from lcplan_ros.world.arrays import Record
from lcplan_ros.world.single import ONE

# What a cost serves, and by how much each style scales that: Sheng's three weights, against the normal ones.
SAFETY, EFFICIENCY, COMFORT, DUTY = range(4)
STYLES = {
    "conservative": (1.5, 0.67, 0.67, 1.0),
    "normal": (1.0, 1.0, 1.0, 1.0),
    "aggressive": (0.75, 1.33, 1.0, 1.0),
}

Measure = Callable[[Record, int, Task], float]
Adder = Callable[[Record, Task], None]


class Cost(NamedTuple):
    name: str
    scale: float
    aim: int
    pressed: float  # how many times it counts while a change must be made
    eager: float  # how many times it counts in a lane that is as bad as a wrong one, but may be kept
    measure: Measure
    final: bool  # taken once, at the end of the horizon; the others are integrated over time


COSTS: list[Cost] = []


def cost(
    scale: float, aim: int = DUTY, pressed: float = 1.0, eager: float = 1.0, final: bool = False
) -> Callable[[Measure], Measure]:
    """Declare a cost."""

    def declare(function: Measure) -> Measure:
        _check_names(function)
        measure = inline(function)
        COSTS.append(Cost(function.__name__, scale, aim, pressed, eager, measure, final))
        return measure

    return declare


def _check_names(function: Measure) -> None:
    """The compiler would report a misspelt quantity late, and name neither the cost nor its file."""
    code, known = function.__code__, BLOCK.names or ()
    for load, use in pairwise(dis.get_instructions(code)):
        loaded = load.argval[-1] if "LOAD_FAST_LOAD_FAST" in load.opname else load.argval
        if use.opname == "LOAD_ATTR" and loaded == code.co_varnames[0] and use.argval not in known:
            raise InputError(
                f"{code.co_filename}:{code.co_firstlineno}: the cost {function.__name__} reads "
                f"{use.argval!r}, which swarm/block.py does not list{suggestion(use.argval, known)}"
            )


def adder(costs: Sequence[Cost], final: bool) -> Adder:
    """Return one function that adds each running, or each final, cost to its row of a block."""
    add: Adder = _nothing
    for term, entry in enumerate(costs):
        if entry.final == final:
            add = _then(add, term, entry.measure, final)
    return add


@inline
def _nothing(block: Record, task: Task) -> None:
    pass


def _then(earlier: Adder, term: int, measure: Measure, final: bool) -> Adder:
    @inline
    def add(block: Record, task: Task) -> None:
        earlier(block, task)
        span = ONE if final else block.span
        for p in range(block.width):
            block.costs[term, p] += span * measure(block, p, task)

    return add
