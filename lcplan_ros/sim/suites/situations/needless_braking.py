"""Section B: things that call for little braking or none, each beside its twin that does."""

from __future__ import annotations

import math
from dataclasses import replace

from lcplan_ros.sim.scenario import Event, Layout, Scenario
from lcplan_ros.sim.suites.fleet import CAR, CYCLIST, EGOS, PEDESTRIAN, VAN, Make
from lcplan_ros.sim.suites.situations import checks
from lcplan_ros.sim.suites.situations.case import LANE, SIGHT, Case, Dice, along_x, crossing, moving, standing
from lcplan_ros.sim.suites.situations.checks import FIRM, GENTLE, brakes_under, stays_above, unharmed


def _oncoming(dice: Dice) -> Case:
    speed, side, apart = dice.number(20, 10, 28), dice.side(), dice.number(70, 40, 90)
    sway, fastest = dice.number(0.25, 0.1, 0.3), dice.number(0.35, 0.2, 0.45)
    car = moving(0.0, speed, dice.choice(CAR, VAN), offset=side * LANE, heading=math.pi, wander=sway)
    car = replace(car, wander_period=math.tau * sway / fastest)
    cars = [replace(car, s=100.0 + apart * i) for i in range(12)]
    noise = dice.choice(0.0, 0.5, 1.0)
    sensor = replace(SIGHT, yaw_noise=0.08 * noise, position_noise=dice.choice(0.0, 0.1) * noise)
    return Case(
        along_x(speed, 14.0, cars, sensor=sensor), (unharmed, brakes_under(1.0), stays_above(0.9 * speed))
    )


def _oncoming_drifts_in(dice: Dice) -> Case:
    """It pulls into our lane to get round something, and stands there."""
    speed, side, pace = dice.number(15, 10, 20), dice.side(), dice.number(8, 6, 10)
    time = dice.number(3.0, 2.5, 3.5)  # for which it keeps coming
    slant = LANE / (pace * (time + 1.0))
    car = moving(6.5 * speed + 4.0 * pace, pace, offset=side * LANE, heading=math.pi + side * slant)
    car = replace(car, events=(Event(time, acceleration=-0.5 * pace),))
    return Case(along_x(speed, 16.0, [car]), (unharmed, checks.stops))


def _walker(dice: Dice) -> tuple[Make, float]:
    make = dice.choice(PEDESTRIAN, PEDESTRIAN._replace(classification="unknown"), CYCLIST)
    return make, dice.number(1.2, 0.8, 1.8) * (2.5 if make is CYCLIST else 1.0)


def _arrives_after(dice: Dice) -> Case:
    speed, side, (make, pace) = dice.number(12, 8, 18), dice.side(-1), _walker(dice)
    passing, later = dice.number(50 / 12, 3.0, 6.0), dice.number(3.95, 3.5, 5.0)
    walker = crossing(speed * passing, side * (0.5 * LANE + pace * (passing + later)), pace, make)
    return Case(along_x(speed, passing + 4.0, [walker]), (unharmed, brakes_under(GENTLE)))


def _crosses_ahead(dice: Dice) -> Case:
    speed, side, (make, pace) = dice.number(12, 8, 18), dice.side(-1), _walker(dice)
    kerb = dice.number(2.0, 0.0, 4.5)  # s until it steps onto the road
    walker = crossing(5.0 * speed, side * (0.5 * LANE + pace * kerb), pace, make)
    berth = checks.keeps_clear_above_a_walk(1.0)
    return Case(
        along_x(speed, 20.0, [walker]), (unharmed, brakes_under(FIRM), checks.lets_cross(1, side), berth)
    )


def _appears(dice: Dice, ghost: int) -> tuple[float, Scenario]:
    """Something shows a little over a second further off than the car can stop in."""
    speed, size = dice.number(25, 12, 28), dice.number(1.0, 0.5, 2.0)
    ahead = speed**2 / 16.0 + speed * dice.number(1.0975, 1.15, 1.7) + 3.0 + 0.5 * size
    thing = standing(speed + ahead, Make(size, size), seen_from=1.0, ghost=ghost)
    return speed, along_x(speed, 12.0, [replace(thing, as_outline=dice.choice(False, True))])


def _one_sighting(dice: Dice) -> Case:
    speed, scenario = _appears(dice, ghost=1)
    return Case(replace(scenario, duration=6.0), (unharmed, brakes_under(FIRM), stays_above(speed - 2.0)))


def _stays(dice: Dice) -> Case:
    _, scenario = _appears(dice, ghost=0)
    thing = replace(scenario.cars[0], seen_every=dice.choice(1, 4, 10, 19))
    return Case(replace(scenario, cars=(thing,)), (unharmed, checks.stops))


def _bus_in_a_bend(dice: Dice) -> Case:
    speed, radius = dice.number(8, 6, 10), dice.number(80, 50, 150)
    length = dice.number(12, 9, 13)
    road = Layout(1, segments=((40.0, 0.0), (round(1.5 * radius), dice.side() / radius), (300.0, 0.0)))
    bus = EGOS["bus"] | {"length": length, "wheelbase": 0.5 * length}
    scenario = along_x(speed, (60.0 + 1.5 * radius) / speed, [], road=road, settings={"vehicle": bus})
    return Case(scenario, (unharmed, brakes_under(GENTLE), stays_above(4.0)))


def _goal_too_near(dice: Dice) -> Case:
    speed, lanes = dice.number(12, 6, 30), dice.choice(4, 3)
    lane = dice.choice(0, lanes - 1)
    goal = speed * dice.number(70 / 12, 2.0, 7.0), LANE * (lanes - 1 - lane)
    scenario = along_x(speed, 16.0, [], lanes, lane, goal=goal)
    return Case(scenario, (unharmed, brakes_under(FIRM), checks.gets_to(goal[0] + 4.0 * speed)))


CASES = {
    "Oncoming cars sway in their own lane": _oncoming,
    "An oncoming car does come into our lane": _oncoming_drifts_in,
    "Someone reaches the road after the car has gone by": _arrives_after,
    "Someone crosses five seconds ahead": _crosses_ahead,
    "A far object shows in one message only": _one_sighting,
    "A far object shows, and stays": _stays,
    "A bus drives through a bend": _bus_in_a_bend,
    "The goal is too near, several lanes over": _goal_too_near,
}
