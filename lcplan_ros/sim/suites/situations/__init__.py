"""Short cases, each with its right result. The seed picks one in turn, and varies it."""

from __future__ import annotations

from lcplan_ros.sim.suites.situations import contact, manners, needless_braking
from lcplan_ros.sim.suites.situations.case import Dice, Maker
from lcplan_ros.sim.suites.suite import Suite, Trial, Unmet
from lcplan_ros.sim.world import World, configured
from lcplan_ros.support.errors import InputError

SECTIONS = {"A": contact.CASES, "B": needless_braking.CASES, "C": manners.CASES}
CASES: dict[str, Maker] = {
    f"{letter}{number:02} {title}": make
    for letter, cases in SECTIONS.items()
    for number, (title, make) in enumerate(cases.items(), 1)
}


def _world(trial: Trial) -> World:
    """The first seed of each case gives its plain form, with nothing varied."""
    variation, index = divmod(trial.seed, len(CASES))
    title = list(CASES)[index]
    configured({}, trial.settings, trial.seed)  # a fault of the user's is not the case's
    try:
        world = CASES[title](Dice(trial.seed, plain=variation == 0)).open(trial)
    except InputError as error:
        raise Unmet(f"{title}: {error}", {"case": title}) from error
    world.name, world.tags = title, {"case": title}
    return world


SUITE = Suite(10 * len(CASES), _world)
