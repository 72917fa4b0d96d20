"""A small closed loop on a straight road along x, with other cars as functions of time."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from shapely import affinity

from lcplan_ros.api import Config, Driver, EgoState, Obstacle, Road
from lcplan_ros.sim.plants import KinematicPlant

STEP = 0.05  # s


def straight(lanes=2, length=1200.0, **more):
    along = np.arange(-150.0, length + 1.0, 10.0)
    return Road.from_centerlines(
        [np.column_stack([along, 0 * along + 3.5 * i]) for i in range(lanes)], **more
    )


def car(identity, x, y, speed, yaw=0.0, length=4.0, width=1.8, **more):
    return Obstacle(identity, x, y, yaw, speed, length, width, **more)


def steady(*cars):
    """Cars that keep their speed, each given as id, x, y and speed."""
    return lambda t, ego: [car(i, x + speed * t, y, speed) for i, x, y, speed in cars]


def braking(identity, x, speed, when, hard, y=0.0):
    """A car that brakes to rest from a time on."""

    def cars(t, ego):
        late = min(max(t - when, 0.0), speed / hard)
        return [car(identity, x + speed * (min(t, when) + late) - hard * late**2 / 2, y, speed - hard * late)]

    return cars


def outline(thing):
    length, width = getattr(thing, "length", 4.0), getattr(thing, "width", 1.8)
    body = shapely.box(-length / 2, -width / 2, length / 2, width / 2)
    return affinity.translate(affinity.rotate(body, thing.yaw, use_radians=True), thing.x, thing.y)


@dataclass(repr=False)
class Record:
    times: np.ndarray
    egos: list
    outputs: list
    clearance: float

    def __getattr__(self, name):
        return np.array([getattr(ego, name) for ego in self.egos])

    @property
    def states(self):
        """The states in order, without repeats."""
        states = [out.status.state for out in self.outputs]
        return [state for state, before in zip(states, [None, *states], strict=False) if state != before]

    def said(self, words):
        return any(words in out.status.reason or words in out.status.refusal for out in self.outputs)


def drive(
    seconds,
    speed,
    cars=lambda t, ego: [],
    *,
    road=None,
    y=0.0,
    settings=(),
    each_step=None,
    sensor=None,
    driver=None,
    actual=(),
):
    """`each_step(t, ego, driver)` may make requests; `sensor(t, ego, cars)` gives Driver.step's arguments.

    `actual` are the vehicle's settings where they differ from what the stack is told.
    """
    config = Config().updated({"desired_speed": speed, **dict(settings)})
    driver = driver or Driver(road or straight(), config)
    plant = KinematicPlant(config.updated({"vehicle": dict(actual)}).vehicle, EgoState(0.0, y, 0.0, speed))
    record = Record(np.arange(0.0, seconds, STEP), [], [], math.inf)
    for t in record.times.tolist():
        ego = plant.state
        others = cars(t, ego)
        if each_step:
            each_step(t, ego, driver)
        out = driver.step(
            **{"t": t, "ego": ego, "obstacles": others, **(sensor(t, ego, others) if sensor else {})}
        )
        near = [outline(ego).distance(outline(o)) for o in others if abs(o.x - ego.x) < 4.0 + o.length]
        record.clearance = min([record.clearance, *near])
        record.egos.append(ego)
        record.outputs.append(out)
        plant.step(out.acceleration, out.steering_angle, STEP)
    return record


def requests(*timed):
    """Make each request, given as a time and a name, once."""

    def each_step(t, ego, driver):
        for when, name in timed:
            if abs(t - when) < STEP / 2:
                driver.request(name)

    return each_step
