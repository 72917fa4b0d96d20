"""highway-env's traffic and vehicle model. Its y axis points right, so y, yaw and steering are mirrored."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from lcplan_ros.sim.outside.straight import follower_braking, simulator, straight_road
from lcplan_ros.sim.plants import KinematicPlant
from lcplan_ros.sim.scenario import NO_LANE, TimedRequest
from lcplan_ros.sim.world import STEP, Task, World, configured
from lcplan_ros.world.inputs import EgoState

CASES = ("density 1", "density 2", "forced merge")
LANES, LANE_WIDTH, DURATION, SPEED = 3, 4.0, 40.0, 30.0  # SPEED is the limit and the ego's wish
VEHICLE = {"length": 5.0, "width": 2.0, "wheelbase": 5.0}  # its bicycle has the axles at the bumpers
RAMP = (480.0, 680.0)  # x of the acceleration lane
ACCELERATIONS, MAX_STEER = (-8.0, 3.0), math.pi / 4  # what the actions -1 to 1 stand for


class HighwayEnvWorld(World):
    def __init__(self, case: str, seed: int, settings: Mapping[str, Any] | None = None) -> None:
        merging = case == "forced merge"
        super().__init__([TimedRequest(0.0, "left")] if merging else [], seed=seed)
        self.name, self.tags = f"highway-env, {case}", {"case": case}
        self.config = configured({"vehicle": VEHICLE, "desired_speed": SPEED}, settings, seed)
        self._env = make_env(case, seed)
        track, self.road = straight_road(2200.0, LANES, LANE_WIDTH, SPEED, RAMP if merging else None)
        self.task = Task(track, track.borders(), DURATION, 1 if merging else NO_LANE)
        self._read()
        self._actuators = KinematicPlant(self.config.vehicle, self.ego)  # for their lags and limits alone

    def _advance(self, acceleration: float, steering_angle: float, dt: float) -> None:
        if not math.isclose(dt, STEP):
            raise ValueError(f"highway-env steps by {STEP} s")
        before = self.others
        self._actuators.step(acceleration, steering_angle, dt)
        throttle = np.interp(
            (self._actuators.state.speed - self._env.vehicle.speed) / dt, ACCELERATIONS, (-1.0, 1.0)
        )
        self._env.step(np.array([throttle, -self._actuators.steering / MAX_STEER]))
        self._read()
        self.forced_braking = max(self.forced_braking, follower_braking(self.ego, before, self.others, dt))

    def _read(self) -> None:
        own, road = self._env.vehicle, self._env.road
        slip = math.atan(0.5 * math.tan(own.action["steering"]))
        yaw_rate = -own.speed * math.sin(slip) / (own.LENGTH / 2)
        self.ego = EgoState(*_pose(own), float(own.speed * math.cos(slip)), float(yaw_rate))
        self.crashed = bool(own.crashed)
        things = [thing for thing in (*road.vehicles, *road.objects) if thing is not own]
        self.others = np.array([(i, *_pose(o), o.speed, o.LENGTH, o.WIDTH) for i, o in enumerate(things, 1)])


def make_env(case: str, seed: int) -> Any:
    os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")
    envs = simulator("highway_env.envs")
    config = {
        "action": {"type": "ContinuousAction", "acceleration_range": ACCELERATIONS},
        "observation": {"type": "AttributesObservation", "attributes": ["time"]},
        "simulation_frequency": round(1 / STEP),
        "policy_frequency": round(1 / STEP),
    }
    if case == "forced merge":
        env = _ramp_env(config, seed)
    else:
        env = envs.HighwayEnv({**config, "lanes_count": LANES, "vehicles_density": CASES.index(case) + 1})
        env.reset(seed=seed)
    env.vehicle.target_speed = SPEED  # without it, no car ever changes lane ahead of the ego
    return env


def _ramp_env(config: dict[str, Any], seed: int) -> Any:
    """Its merge scene has the ego on the main road; here the ego takes the merging car's part."""
    lengths = {
        "before_merge_length": RAMP[0] - 80.0,
        "converge_merge_length": 80.0,
        "parallel_merge_length": RAMP[1] - RAMP[0],
        "after_merge_length": 2000.0,
    }

    class Merge(simulator("highway_env.envs.merge_env").ConnectedLaneMergeGenericEnv):  # type: ignore[misc]
        def _rewards(self, action: Any) -> dict[str, float]:
            return {}  # its own take discrete actions only

    env = Merge({**config, **lengths, "lanes_count": LANES - 1, "vehicles_count": 30})
    env.reset(seed=seed)
    env.road.vehicles.pop()
    env.vehicle.position = env.road.network.get_lane(("b", "c", LANES - 1)).position(5.0, 0.0)
    env.vehicle.speed = 20.0
    env.vehicle.on_state_update()
    return env


def own_ego(case: str, seed: int) -> dict[str, Any]:
    """Put highway-env's IDM and MOBIL driver in the ego's seat, and return how it did."""
    env = make_env(case, seed)
    road, seat = env.road, env.road.vehicles.index(env.vehicle)
    ego = road.vehicles[seat] = simulator("highway_env.vehicle.behavior").IDMVehicle(
        road, env.vehicle.position, env.vehicle.heading, env.vehicle.speed, target_speed=SPEED
    )
    speeds = [ego.speed]
    while len(speeds) <= DURATION / STEP and not ego.crashed:
        road.act()
        road.step(STEP)
        speeds.append(ego.speed)
    return {"mean_speed": float(np.mean(speeds)), "collisions": int(ego.crashed)}


def _pose(thing: Any) -> tuple[float, float, float]:
    x, y = thing.position.tolist()
    return x, (LANES - 1) * LANE_WIDTH - y, -float(thing.heading)
