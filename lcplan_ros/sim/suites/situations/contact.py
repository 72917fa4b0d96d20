"""Section A: things in plain view that must not be hit."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lcplan_ros.config import Config, VehicleConfig
from lcplan_ros.resources import share_folder
from lcplan_ros.settings import walk
from lcplan_ros.sim.scenario import Car, Event, Gate, Layout, TimedRequest
from lcplan_ros.sim.suites.fleet import CAR, CONE, LORRY, PEDESTRIAN, VAN, Make, made
from lcplan_ros.sim.suites.situations.case import SIGHT, Case, Dice, along_x, beyond_bumper, moving, standing
from lcplan_ros.sim.suites.situations.checks import keeps_clear, stops, unharmed

FORMS = {"box": {}, "outline": {"as_outline": True}, "costmap": {"in_costmap": True}}
MARGIN = Config().safety.margin


def _cones(dice: Dice) -> Case:
    speed, spacing, aside = dice.number(25, 10, 30), dice.number(1.5, 0.3, 2.0), dice.number(3.3, 2.0, 3.6)
    blocked = 40.0 + 6.0 * speed * dice.number(1.0, 0.6, 1.0)
    make, form = dice.choice(CONE, PEDESTRIAN, Make(0.25, 0.6)), FORMS[dice.choice(*FORMS)]
    places = np.arange(blocked - 90.0, blocked + 40.0, spacing).tolist()
    aside += make is PEDESTRIAN
    cones = [standing(s, make, offset=side * aside, **form) for s in places for side in (-1, 1)]
    obstacle = standing(blocked, dice.choice(CAR, LORRY, CONE), **FORMS[dice.choice(*FORMS)])
    return Case(along_x(speed, 25.0, [*cones, obstacle]), (unharmed, keeps_clear(MARGIN)))


def _debris(dice: Dice) -> Case:
    speed, size = dice.number(15, 8, 25), dice.number(2.0, 0.4, 2.5)
    debris = standing(
        speed * dice.number(110 / 15, 5.0, 8.0),
        Make(size, size),
        offset=dice.number(0.0, -0.5, 0.5),
        heading=dice.number(0.0, 0.0, 1.5),
        as_outline=dice.choice(True, True, False),
        seen_every=dice.choice(4, 2, 6, 8),
    )
    sensor = replace(SIGHT, rate=dice.choice(20.0, 10.0))
    return Case(along_x(speed, 20.0, [debris], sensor=sensor), (unharmed, keeps_clear(MARGIN), stops))


def _braking_leader(gap: float, speed: float, braking: float, when: float, make: Make = CAR) -> Car:
    return moving(beyond_bumper(gap, make), speed, make, events=(Event(when, acceleration=-braking),))


def _gate(dice: Dice) -> Case:
    shipped = Config.load(share_folder() / "config" / "vehicle.yaml").vehicle
    speed, limit = dice.number(22, 8, 25), dice.number(5.0, 4.5, 5.0)
    leader = _braking_leader(2.0 * speed, speed, dice.number(6, 4, 6), 12.0, dice.choice(CAR, VAN, LORRY))
    settings = {name: value for name, _, value in walk(shipped, "vehicle.")} | {"desired_speed": speed + 5.0}
    scenario = along_x(speed, 23.0, [leader], gate=Gate(limit, limit), settings=settings)
    ungated = {"max_braking": VehicleConfig.max_braking, "max_jerk": VehicleConfig.max_jerk}
    return Case(
        replace(scenario, ego=replace(scenario.ego, actual=ungated)), (unharmed, keeps_clear(MARGIN), stops)
    )


def _too_close(dice: Dice, braking: float, gap: float) -> Case:
    speed, lane = dice.number(25, 20, 30), dice.choice(0, 1)
    leader = _braking_leader(gap * dice.number(1.0, 1.0, 1.3), speed - dice.number(4, 3, 4), 6.0, 0.0)
    settings = {"vehicle.max_braking": braking}
    scenario = along_x(speed, 8.0, [replace(leader, lane=lane)], 2, lane, settings=settings)
    return Case(scenario, (unharmed,))


def _late_objects(dice: Dice) -> Case:
    speed = dice.number(15, 8, 25)
    leader = _braking_leader(speed * dice.number(1.3, 1.2, 2.0), speed, dice.number(4, 3, 5), 8.0)
    sensor = replace(SIGHT, rate=dice.choice(5.0, 10.0), delay=dice.number(0.2, 0.1, 0.2))
    scenario = along_x(speed, 21.0, [leader], sensor=sensor, settings={"desired_speed": speed + 2.0})
    return Case(scenario, (unharmed, keeps_clear(1.0), stops))


def _swerve(dice: Dice) -> Case:
    """As in the recording USA_Peach-1_1: narrow lanes, and a car that slows and pulls in with no room."""
    speed, side = dice.number(13, 8, 16), dice.side()
    lane, when = int(side < 0), dice.number(0.5, 0.5, 1.5)
    event = Event(when, acceleration=-dice.number(3.0, 1.0, 3.0), speed=speed - 3.0, lane=lane)
    car = Car(
        1 - lane, beyond_bumper(dice.number(1.3, 1.3, 3.0)), -0.5 * side, speed, model="gipps", **made(CAR)
    )
    car = replace(car, lateral_speed=dice.number(1.5, 0.8, 1.5), events=(event,))
    road, keep = Layout(2, dice.number(2.9, 2.9, 3.5), length=400.0), (TimedRequest(0.0, "keep"),)
    return Case(along_x(speed, 6.0, [car], lane=lane, road=road, requests=keep), (unharmed,))


def _leader_evades(dice: Dice) -> Case:
    """All of the brakes would do, and the free lane is where the leader goes too."""
    speed, lane = dice.number(25, 18, 30), dice.choice(0, 1)
    leader = _braking_leader(dice.number(6.0, 5.5, 9.0), speed - dice.number(1.6, 0.5, 2.0), 6.0, 0.0)
    evading = Event(dice.number(0.8, 0.4, 1.4), lane=1 - lane)
    leader = replace(
        leader,
        lane=lane,
        model="gipps",
        lateral_speed=dice.number(3.5, 1.5, 4.0),
        events=(*leader.events, evading),
    )
    return Case(along_x(speed, 7.0, [leader], 2, lane), (unharmed,))


CASES = {
    "A car has stopped between rows of cones": _cones,
    "Debris shows in only some messages": _debris,
    "Behind a command gate, the leader brakes hard": _gate,
    "Too close for weak brakes, with a lane free": lambda dice: _too_close(dice, 6.0, 12.0),
    "Too close for any brakes, with a lane free": lambda dice: _too_close(dice, 8.0, 6.0),
    "Objects come seldom and late, and the leader stops": _late_objects,
    "A car just ahead swerves in and slows": _swerve,
    "The leader brakes hard, and then swerves into the free lane": _leader_evades,
}
