"""The closed loop: one Driver in one World, until the judge has seen enough."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing

from lcplan_ros.driver import Driver, Output
from lcplan_ros.sim.drive import Drive, Episode
from lcplan_ros.sim.scenario import Scenario
from lcplan_ros.sim.scenario_world import ScenarioWorld
from lcplan_ros.sim.sensor import Reading
from lcplan_ros.sim.world import World
from lcplan_ros.support.compiling import Job
from lcplan_ros.warmup import warm_up_once

# Sees each step before the world moves on: the requests made, the sensor's message, the stack's answer.
Observer = Callable[[World, list[str], Reading, Output], None]


def run_episode(
    world: World, observer: Observer | None = None, driver: Driver | None = None, explain: bool = False
) -> Episode:
    """Drive until the outcome is settled. The stack gets the map, the requests and the sensor alone.

    With `explain`, the log also holds what each cycle weighed.
    """
    with closing(world):
        warm_up_once(world.config, (Job(_compile_traffic, 8.0),))
        driver = driver or Driver(world.road, world.config)
        if world.goal:
            driver.set_goal(*world.goal)
        drive = Drive(world)
        while not drive.settled:
            requests, reading = world.requests(), world.sense()
            for request in requests:
                driver.request(request)
            driver.configure(world.live_settings())
            out = driver.step(
                world.time,
                reading.ego,
                reading.obstacles,
                obstacles_time=reading.time,
                costmap=reading.costmap,
                lights=reading.lights,
            )
            if out.replanned:
                drive.planned(out.status, out.plan.trajectory)
                drive.weighed(out.plan.deliberation() if explain else None, out.predictions)
            if observer:
                observer(world, requests, reading, out)
            drive.advance(out.command)
        return drive.finish()


def _compile_traffic() -> None:
    ScenarioWorld(Scenario()).step(0.0, 0.0)
