"""Section C: changes and manners."""

from __future__ import annotations

import numpy as np

from lcplan_ros.sim.scenario import Car, Layout
from lcplan_ros.sim.suites.fleet import CAR, CYCLIST, LORRY, PEDESTRIAN, made
from lcplan_ros.sim.suites.situations import checks
from lcplan_ros.sim.suites.situations.case import Case, Dice, along_x, moving, standing
from lcplan_ros.sim.suites.situations.checks import is_not_left_standing, merges, passes, unharmed


def _lane_ends(dice: Dice) -> Case:
    speed, gap = dice.choice((25.0, 42.0), (20.0, 32.0), (12.0, 18.0), (28.0, 43.2), (16.0, 26.4))
    end, spacing = 14.0 * speed * dice.number(1.0, 1.0, 1.3), gap + CAR.length
    places = np.arange(dice.number(0.0, 0.0, spacing) - 20.0 * speed, 8.0 * speed, spacing).tolist()
    cars = [Car(1, s, speed=speed, model="gipps", headway=1.0, notice=0.3, **made(CAR)) for s in places]
    road = Layout(2, length=end + 40.0 * speed, right_lane_ends=end)
    scenario = along_x(speed, 30.0, cars, road=road, target_lane=1)
    return Case(scenario, (unharmed, merges, checks.stays_above(0.5 * speed)))


def _cyclist(dice: Dice) -> Case:
    width, side = dice.number(5.0, 4.9, 5.6), dice.side(-1)
    cyclist = moving(
        dice.number(50, 35, 70), dice.number(4, 3, 6), CYCLIST, offset=side * (0.5 * width - 1.2)
    )
    scenario = along_x(dice.number(12, 10, 14), 30.0, [cyclist], road=Layout(1, width))
    return Case(scenario, (unharmed, passes(1), checks.keeps_clear(1.0)))


def _person_at_the_kerb(dice: Dice) -> Case:
    speed, make = dice.number(12, 6, 16), dice.choice(PEDESTRIAN, CYCLIST)
    person = standing(
        6.0 * speed, make, offset=dice.side(-1) * (0.5 * make.width + dice.number(1.6, 1.4, 2.0))
    )
    return Case(along_x(speed, 18.0, [person]), (unharmed, passes(1), checks.keeps_clear_above_a_walk(1.0)))


def _keep_to(side: int) -> dict[str, str]:
    return {"planner.keep_to": "left" if side > 0 else "right"}


def _moves_back(dice: Dice) -> Case:
    speed, side = dice.number(30, 24, 33), dice.side(-1)
    lane = int(side > 0)
    lorry = moving(dice.number(90, 70, 110), speed - dice.number(8, 6, 9), LORRY, lane=lane)
    scenario = along_x(speed, 45.0, [lorry], 2, lane, settings=_keep_to(side))
    return Case(scenario, (unharmed, passes(1), checks.moves_back_after(1, 20.0)))


def _no_undertaking(dice: Dice) -> Case:
    speed, side = dice.number(30, 26, 33), dice.side(-1)
    car = moving(dice.number(60, 55, 90), speed - dice.number(7, 5, 8), lane=1)
    scenario = along_x(speed, 40.0, [car], 3, 1 + side, settings=_keep_to(side))
    return Case(scenario, (unharmed, passes(1, -side)))


def _stand_off(suite: str, seed: int, longer: float = 1.0) -> Case:
    """These episodes are what they are: no seed varies them."""
    way_on = checks.ends_in_a_lane if suite == "hostile" else merges
    return Case((suite, seed), (unharmed, way_on), longer)


def _gets_out(seed: int) -> Case:
    return Case(("varied", seed), (unharmed, is_not_left_standing))


CASES = {
    "The lane ends beside gaps of 1.4 s": _lane_ends,
    "A cyclist rides ahead in a wide lane": _cyclist,
    "Someone stands at the kerb": _person_at_the_kerb,
    "Keeping to one side, it moves back after a lorry": _moves_back,
    "Keeping to one side, it passes on the other": _no_undertaking,
    "It never drives into a pose that it cannot leave": lambda dice: _gets_out(dice.seed),
    "A follower has stopped at the tail": lambda _: _stand_off("noncooperative", 3170),
    "The new leader stops half way through a change": lambda _: _stand_off("hostile", 4376),
    "A lane drop in SUMO's jam": lambda dice: _stand_off("sumo", dice.choice(1028, 1064)),
    "A whole lane waits for a bus at the road's edge": lambda dice: _gets_out(
        dice.choice(170408, 170465, 900536)
    ),
    "A queue has stopped for the nose, just before the blockage": lambda dice: _gets_out(
        dice.choice(170862, 170085)
    ),
    "Astride the line and unnoticed, it nears the blockage": lambda dice: _gets_out(
        dice.choice(170688, 170615)
    ),
    "In every cycle it is about to ask for the gap": lambda dice: _stand_off(
        "noncooperative", dice.choice(160290, 160429)
    ),
    "A follower has stopped at a slant, just off the tail": lambda _: _stand_off("varied", 170349),
    "It has leaned out at speed, and a wandering lorry comes up": lambda _: _stand_off("varied", 901314),
    "It hopes for a gap in a slow stream while its road runs out": lambda dice: _gets_out(
        dice.choice(1101586, 538950)
    ),
    "The new leader stops as the car comes in at a steep angle": lambda dice: _stand_off(
        "hostile", dice.choice(1200422, 1200440, 1200044)
    ),
    "A driver has stopped alongside, at the margin, and waits": lambda dice: Case(
        dice.choice(("dead-end", 1400222), ("varied", 1400069), ("varied", 1301837)),
        (unharmed, merges),
        longer=4.0,
    ),
    "A bus passes the blockage with its tail still in that lane": lambda _: _stand_off("varied", 1600010),
    "The escape would steer back, and spend the road before the blockage": lambda dice: _stand_off(
        "varied", dice.choice(1701750, 1816938, 1100280)
    ),
    "A driver has stopped beside the middle of a bus, and waits for its nose": lambda _: _stand_off(
        "varied", 1700204, longer=2.0
    ),
    "A driver keeps level with the car, while its own leader draws away": lambda dice: _stand_off(
        "random-pair", dice.choice(2300163, 2300182, 2300344, 1910048)
    ),
    "A bus has stopped a little off its plan, inside the margin of a driver who waits": lambda _: _stand_off(
        "varied", 1100030, longer=2.0
    ),
    "A driver brakes for its own leader, and then ignores the request": lambda dice: Case(
        ("random-pair", dice.choice(2500290, 2500284, 2500005)), (unharmed, checks.merges_within(10.0))
    ),
    "A queue stands behind a driver who waits beside the front half of a bus": lambda _: _stand_off(
        "varied", 3000308, longer=2.0
    ),
}
