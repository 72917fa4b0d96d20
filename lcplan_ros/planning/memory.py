"""What the planner remembers of its lane and its intent, while corridors come and go."""

from __future__ import annotations

import math

import numpy as np

from lcplan_ros.config import Config
from lcplan_ros.planning.swarm.block import POINTS, ROWS, STRIDES
from lcplan_ros.safety.assumptions import AT_SPEED
from lcplan_ros.world.arrays import Floats, Floats32
from lcplan_ros.world.body import Body
from lcplan_ros.world.lanes import Mark, index_of, mark, marked_lane
from lcplan_ros.world.scene import Scene
from lcplan_ros.world.vehicle import DT, State

CENTRED, STRAIGHT = 0.3, 0.06  # m and rad from a lane's centre, within which the car has arrived in it
ROLLING, SOON = 0.3, 10  # m/s that a plan reaches within so many rows, if it is about to move off
PATIENCE, IMPATIENCE = 1.5, 2.0  # s for which that may be put off for nothing; and s until it costs in full
HOPING, DESPAIRING = 4.0, 3.0  # s for which a driver may be counted on in vain; and s more until it is not
# A driver who means to give way does so at once. So time counts this many times while it is asked in vain.
SNUBBED = 4.0
ASKING_FROM = 0.8  # m between the car and a driver's path, within which it is being asked
DROPPING_BACK, SLOWING = 1.0, 0.3  # m/s slower than the car, and m/s² of braking: either is an answer
_SCORED = STRIDES.cumsum()


def _snubs(driver: np.void, now: State, body: Body) -> bool:
    """Say whether a driver is being asked, and drives on at the car's speed all the same."""
    aside = abs(driver["d"] - now.d - body.rear_axle * now.heading) - driver["half_width"] - body.half_width
    keeps_up = driver["speed"] > max(now.speed - DROPPING_BACK, AT_SPEED)
    return bool(aside < ASKING_FROM and keeps_up and driver["acceleration"] > -SLOWING)


class Memory:
    def __init__(self) -> None:
        self.moved = 0  # lanes to the left by which the own lane has changed since the last cycle
        self.offset = 0.0  # m from its centre to the car's
        self.settled = False  # whether the car has arrived in it
        self.pressed = False  # whether a change that must be made was unfinished in the last cycle
        self.pressed_at = -math.inf  # when that last held
        self.side = 0  # of the lane that the last plan set off for
        self.impatience = 0.0  # as in Wishes
        self._about_to_go = math.inf  # since when
        self._counted_on: dict[int, float] = {}  # s, by a follower's serial number
        self._mark: Mark | None = None
        self._spacing = 0.0  # m from the last own lane's centre to this one's
        self._intent: tuple[float, Floats, Floats] | None = None

    def locate(self, scene: Scene, config: Config) -> None:
        corridor, state, body = scene.corridor, scene.state, config.vehicle.body
        before = scene.lane if self._mark is None else marked_lane(corridor, self._mark)
        centres = corridor.centre[:, index_of(corridor, state.s)].tolist()
        self._mark, self.moved = mark(corridor, state.s, scene.lane), scene.lane - before
        self._spacing = centres[scene.lane] - centres[before]
        self.offset = state.d + body.rear_axle * state.heading - centres[scene.lane]
        in_place = min(abs(self.offset), abs(self.offset - config.planner.lateral_bias)) < CENTRED
        self.settled = (self.settled and not self.moved) or (in_place and abs(state.heading) < STRAIGHT)

    def intend(self, time: float, offsets: Floats, speeds: Floats) -> None:
        """Keep the plan of the cycle at this time: by row, its offset from the own lane and its speed."""
        self._intent = time, offsets, speeds
        self._about_to_go = min(self._about_to_go, time) if speeds[0] < ROLLING < speeds[SOON] else math.inf
        self.impatience = min(max((time - self._about_to_go - PATIENCE) / IMPATIENCE, 0.0), 1.0)

    def count_on(self, scene: Scene, follower: int, config: Config) -> None:
        """Note that this cycle's plan sets off for the gap ahead of a track."""
        serials = scene.tracks["serial"].tolist()
        self._counted_on = {serial: time for serial, time in self._counted_on.items() if serial in serials}
        snubbed = _snubs(scene.tracks[follower], scene.state, config.vehicle.body)
        period = (SNUBBED if snubbed else 1.0) / config.planner.rate
        self._counted_on[serials[follower]] = self._counted_on.get(serials[follower], 0.0) + period

    def faith(self) -> dict[int, float]:
        """Return, by serial number, the share that is left of the belief that a driver gives way.

        A plan may be about to ask in every cycle and never do so, which leaves nothing to learn from.
        """
        overdue = {serial: time - HOPING for serial, time in self._counted_on.items() if time > HOPING}
        return {serial: max(1.0 - time / DESPAIRING, 0.0) for serial, time in overdue.items()}

    def last_plan(self, time: float) -> Floats32:
        """Return that plan at the points of a search which starts now. Without one, speeds are negative."""
        last = np.full((POINTS, 2), -1.0, np.float32)
        if self._intent is not None:
            then, offsets, speeds = self._intent
            rows = np.minimum(_SCORED + max(round((time - then) / DT), 0), ROWS)
            last[:, 0], last[:, 1] = offsets[rows] - self._spacing, speeds[rows]
        return last
