"""Where an escape leaves the car. One that steers back can spend the road before a blockage."""

from __future__ import annotations

from lcplan_ros.kernels.jit import kernel
from lcplan_ros.planning.swarm.bearings import place_in_lanes, take_pose
from lcplan_ros.planning.swarm.block import LANES
from lcplan_ros.planning.swarm.concern import is_in_the_way
from lcplan_ros.planning.swarm.driving import put, read_road
from lcplan_ros.planning.swarm.leaders import meet_blockage
from lcplan_ros.planning.swarm.score import begin
from lcplan_ros.planning.swarm.task import Task
from lcplan_ros.world.arrays import Floats, Records
from lcplan_ros.world.single import ZERO, f32
from lcplan_ros.world.vehicle import State, load

REFUSAL = "its escape would use up the road that it needs to steer round the blockage"
SPENT = 0.5  # m of that road by which an escape may do worse than the one that stands
SLOW = 5.0  # m/s; above it escapes brake more gently than they could, so where one ends says little


@kernel
def road_lacking(blocks: Records, task: Task, escape: Floats) -> float:
    """Return the metres that are lacking to steer round a blockage from where an escape ends."""
    if task.wishes.contested == ZERO or task.start.speed > SLOW:
        return 0.0
    block, end = blocks[0], load(escape, len(escape) - 1)
    begin(block, task)
    for p in range(LANES):
        put(block, p, State(f32(end.s), f32(end.d), f32(end.heading), ZERO, ZERO, ZERO))
    read_road(block, task)
    take_pose(block, task)
    place_in_lanes(block, task)
    for j in range(len(task.others)):
        other = task.others[j]
        if other.way_right + other.way_left > ZERO and is_in_the_way(block, task, other, 0):
            meet_blockage(block, task, other, 0)
    return float(block.cornered[0])
