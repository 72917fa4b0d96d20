"""How hard each particle makes its followers brake, each driver being as the predictor estimates it.

That is a third future beside the two of followers.py. It weighs on the cost alone, and never on safety.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from lcplan_ros.kernels.jit import inline
from lcplan_ros.world.arrays import Record
from lcplan_ros.world.rules import FIRM_BRAKING
from lcplan_ros.world.single import HALF, ONE, ZERO, above, f32, larger, share, smaller, square, within

# A driver brakes as IDM does: by the square of the gap that it wants over the gap that it has.
EAGERNESS = f32(1.3)  # m/s² with which it would speed up on a free road
ROOMY = f32(math.sqrt(FIRM_BRAKING + EAGERNESS))  # makes that law brake firmly at the driver's `room`
CLOSING = f32(0.35)  # what it wants more for each m/s of its speed, times each m/s of closing in
HARDEST, BEYOND = f32(7.0), f32(0.1)  # m/s² that it can brake; the share that counts of as much again
ABRUPT = f32(0.05)  # s in which it can stop from a creep
STIRRING = f32(0.03)  # m/s of creep that is not foreseen
LEAST_GAP = f32(0.3)  # m
BLUR = f32(0.3)  # m over which the chance that it heeds the car rises, at the least
GRUDGING = f32(0.5)  # m from its path at which a driver who does not give way may begin to heed the car


class Mind(NamedTuple):
    """A driver, as in OTHER."""

    belief: float
    notice: float
    alert: float
    room: float


class Sight(NamedTuple):
    """What a driver sees of a particle, from where its forecast has it."""

    lead: float  # m from its bumper to the car's nose
    middle: float  # and to the car's middle
    gap: float  # and to the rearmost part that is nearly as near to its path as any
    aside: float  # m from that path


@inline
def impose(block: Record, p: int, span: float, forecast: float, mind: Mind, sees: Sight) -> None:
    """Step a driver on by `span` seconds, and note by how much its hardest braking grows.

    Only what is beyond firm braking counts. To spare it less, the car would close up on its own leader.
    """
    early = share((mind.alert - sees.aside) / larger(mind.alert - mind.notice, BLUR))
    late = share(ONE - sees.aside / GRUDGING)
    gap = sees.gap + block.dropped[p]
    ahead = share(ONE + larger(sees.middle + block.dropped[p], gap) / BLUR)
    heeds = (late + mind.belief * above(early, late)) * ahead if mind.room > ZERO else ZERO

    speed = forecast - block.eased[p]
    wanted = above(ROOMY * mind.room + CLOSING * speed * (speed - block.speed[p]), ZERO)
    urge = square(wanted / larger(gap, LEAST_GAP)) - EAGERNESS
    urge = smaller(urge, HARDEST + BEYOND * smaller(above(urge, HARDEST), HARDEST))
    urge = smaller(urge, (speed + STIRRING) / ABRUPT)
    braking = heeds * above(urge, f32(FIRM_BRAKING))
    eased = within(block.eased[p] + span * heeds * urge, ZERO, forecast)
    block.dropped[p] += HALF * span * (block.eased[p] + eased)
    block.imposed[p] += above(braking, block.hardest[p])
    block.eased[p], block.hardest[p] = eased, larger(block.hardest[p], braking)

    is_next = (sees.lead > ZERO) & (sees.lead < block.next_driver[p])
    block.next_driver[p] = sees.lead if is_next else block.next_driver[p]
    block.heeded[p] = heeds if is_next else block.heeded[p]
