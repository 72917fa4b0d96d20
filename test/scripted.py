"""A blind driver with fixed habits, so that the simulator can be tested without the planner."""

import math

from lcplan_ros.sim.drive import Drive
from lcplan_ros.world.outputs import Command


def drive_blindly(world, speed, offset=lambda t: 0.0, each_step=lambda world: None):
    """Hold a speed (or a function of time), and pursue a line `offset(t)` to the left of the start."""
    drive, track = Drive(world), world.task.track
    s, first_d, _ = track.locate(world.ego.x, world.ego.y)
    while not drive.settled:
        ego, reach = world.ego, 3.0 + 0.8 * world.ego.speed
        s, _, _ = track.locate(ego.x, ego.y, s)
        x, y, _ = track.pose(s + reach, first_d + offset(world.time))
        bearing = math.atan2(y - ego.y, x - ego.x) - ego.yaw
        steering = math.atan(2.0 * world.config.vehicle.wheelbase * math.sin(bearing) / reach)
        wanted = speed(world.time) if callable(speed) else speed
        each_step(world)
        drive.advance(Command(world.time, 2.0 * (wanted - ego.speed), wanted, steering))
    return drive.finish()
