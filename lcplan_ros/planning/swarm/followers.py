"""How each follower answers each particle, in two futures.

In the kind future a driver gives way once the car is near its path. In the unkind one it keeps to its
forecast until the car is plainly in that path, as the guard assumes. Room that is lacking in the kind
future, or before a driver could be seen to give way, is a lack. Otherwise it is a risk of giving up.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from lcplan_ros.kernels.jit import inline
from lcplan_ros.planning.swarm.block import LANES, POINTS, SPANS
from lcplan_ros.planning.swarm.courtesy import Mind, Sight, impose
from lcplan_ros.planning.swarm.leaders import LEVEL, SPARE_ROOM, SPARE_TIME, Meeting, Seen, meet, seen_at
from lcplan_ros.planning.swarm.task import Task
from lcplan_ros.safety import envelope
from lcplan_ros.safety.actuators import GENTLE_BRAKING
from lcplan_ros.safety.assumptions import IN_VIEW
from lcplan_ros.safety.lacks import gained, nearest_way
from lcplan_ros.world.arrays import Record
from lcplan_ros.world.single import (
    FAR,
    HALF,
    ONE,
    TINY,
    TWO,
    ZERO,
    above,
    either,
    f32,
    larger,
    share,
    smaller,
    square,
    within,
)

RECOVERY = f32(1.0)  # m/s² with which a driver regains its forecast's speed
HOLDING_ON = f32(envelope.HOLDING_ON[1])
CONCERNED = f32(3.0)  # s behind the car, beyond its stopping distance, within which a follower must notice it
ADDRESSED, ADDRESSED_TIME = f32(1.0), f32(1.0)  # m and s behind the car within which a driver is being asked
FOLLOWING = f32(1.0)  # s behind the car after which a driver no longer loses sight of it
ASKING = f32(0.1)  # m beyond the margin from which a kind driver gives way
NOSE_AHEAD = f32(0.41)  # half lengths of the car by which its nose must be ahead of that driver's bumper
HOPELESS = f32(0.2)  # the belief under which a driver is unkind in both futures
REACTION, SEEING = f32(0.05), f32(0.35)  # s until a kind driver brakes, and until that has been seen
PLAINLY_ASKED = f32(0.6)  # s of asking that count in full
WORTH_ASKING = f32(0.5)  # the belief at which it pays in full; more, and a plan would rather ask than go
KIND_BRAKING, KIND_HEADWAY, JAM_GAP = f32(3.5), f32(0.75), f32(0.82)  # m/s², s and m of a kind driver
PLAINLY = f32(0.05)  # m in hand, for being noticed
SOON = f32(1.0)  # s within which a part of the car draws level with a driver alongside
SEEN_LATE = f32(0.4)  # m by which a rollout's few points overrate the run that it takes to be noticed
# With noise the guard's verdict varies from cycle to cycle, and a plan that hopes gets the lucky ones. So in
# each future a follower is taken to need less room, by so many times the noise in its place.
KIND_LEEWAY, UNKIND_LEEWAY = f32(2.0), f32(9.0)
RISKY = f32(0.5)  # m lacking in the unkind future from which the plan would surely be given up there
SHOULDER = f32(0.3)  # m further from a driver's path than the nose, within which the car's side counts too
LACK_RISK = f32(0.9)  # the chance that a plan which lacks room in both futures is given up
LACK_SCALE, LACK_GROWTH = f32(0.23), f32(0.1)  # m lacking for that, and the share more for each m/s


class Traits(NamedTuple):
    """A follower's traits, as in OTHER. Read before a loop, they let the compiler vectorise it."""

    berth: float
    sway: float
    most_margin: float
    braking: float
    creeping: float
    doubt: float
    noise: float
    widened: float
    belief: float
    gives_way: bool
    answers: bool
    waits: bool


class Stance(NamedTuple):
    """How a follower stands to one particle, having answered it so far. Lengths count from its bumper."""

    speed: float
    lead: float  # m to the car's nose
    behind: bool
    to_flank: float  # m to the rearmost part of the car that is in its way
    to_tail: float
    to_shoulder: float  # m to the rearmost part that is nearly as near to its path as any
    margin: float
    inside: float  # m by which the car is within the margin of its path
    entering: float  # or will be, before an escape has turned it away


class Heed(NamedTuple):
    asked: float  # s, as in FOLLOWERS
    noticed: float
    wait: float  # s that are left of its response time
    aware: bool  # it has had all of that


@inline
def _rearmost(block: Record, p: int, met: Meeting, tail: float) -> float:
    """Return s of the rearmost part of the car that is in, or is going to enter, a follower's margin."""
    crossing = met.corner - met.inside * block.cos[p] / larger(met.sin, TINY)
    return within(crossing, tail, met.corner + ONE) if met.sin > ZERO else tail


@inline
def _lack_behind(
    block: Record, p: int, task: Task, gaps: tuple[float, float], speed: float, wait: float, braking: float
) -> float:
    """Return the room that a follower lacks, given its gaps to the car's flank and to its tail."""
    own, push = block.speed[p], task.rules.follower_acceleration
    stops_in = (speed + HALF * push * wait) * wait + square(speed + push * wait) / (TWO * braking)
    gentlest = own * (HOLDING_ON + own / f32(2.0 * GENTLE_BRAKING))
    room = within(block.limit[p] - block.nose[p], TINY, gentlest + TINY)
    shrinks = larger(
        stops_in - room, gained(speed, push, wait, braking, own, HALF * square(own) / room + TINY)
    )
    return smaller(stops_in - gaps[0], shrinks - gaps[1])


@inline
def _safe_speed(gap: float, speed: float) -> float:
    """Gipps's rule: the speed from which a driver can stop in comfort behind a car that does the same."""
    lost = KIND_BRAKING * KIND_HEADWAY
    return above(math.sqrt(above(square(lost) + square(speed), TWO * KIND_BRAKING * (JAM_GAP - gap))), lost)


@inline
def _stance(block: Record, p: int, task: Task, seen: Seen, driver: Traits) -> Stance:
    met = meet(block, p, task, seen, driver.berth, driver.sway, driver.most_margin)
    half_length = task.body.half_length
    front, speed = seen.s + seen.half_length - block.lag[p], above(seen.speed, block.slowed[p])
    lead = block.nose[p] - front
    # In turning away the tail is nearer than the nose. But of a long one, only what is soon level counts.
    level = smaller(TWO * half_length, above(lead, ZERO) + TWO * seen.half_length + SOON * block.speed[p])
    inside = met.inside + above(ZERO, level * met.sin)
    tail = block.middle_s[p] - half_length * block.cos[p] - block.half_width[p] * abs(met.sin)
    flank = _rearmost(block, p, met, tail)
    entering = larger(inside, met.inside + met.side * block.swing[p])
    shoulder = larger(met.corner - SHOULDER / larger(met.sin, TINY), tail)
    return Stance(
        speed,
        lead,
        lead >= LEVEL,
        flank - front,
        tail - front,
        shoulder - front,
        met.margin,
        inside,
        entering,
    )


@inline
def _asked_for(block: Record, p: int, task: Task, at: Stance) -> float:
    """Count from when the nose came near, between two points.

    If the whole span counted, asking just before a point would be best, and be put off in every cycle.
    """
    slope = block.sin[p] + (task.body.rear_axle + task.body.half_length) * block.turn[p]
    begun = smaller((at.inside + ASKING) / larger(block.speed[p] * abs(slope), TINY), block.span)
    return block.asked[p] + block.span if block.asked[p] > ZERO else begun


@inline
def _heed(block: Record, p: int, task: Task, seen: Seen, driver: Traits, at: Stance) -> Heed:
    """A driver heeds what is in its path as it drives now, and not wherever it may wander to."""
    rules, span, aside = task.rules, block.span, at.margin + driver.noise + driver.widened - at.inside
    centred = abs(seen.d - block.middle_d[p]) + HALF * driver.widened < rules.plain_offset - PLAINLY
    plain = ((aside < -driver.noise - PLAINLY) & centred) | (driver.gives_way & (aside < f32(IN_VIEW)))
    plain |= (block.noticed[p] > FOLLOWING) & (aside < ZERO)
    noticed = block.noticed[p] + span if at.behind & plain else ZERO
    asks = (driver.belief > HOPELESS) & (at.inside > -ASKING) & (at.lead > NOSE_AHEAD * task.body.half_length)
    wait = above(rules.response_time, above(noticed, span))
    asked = _asked_for(block, p, task, at) if asks else ZERO
    return Heed(asked, noticed, wait, noticed > rules.response_time + span)


@inline
def _judge(
    block: Record, p: int, task: Task, forecast: float, driver: Traits, at: Stance, heed: Heed
) -> None:
    """Note what is lacking in each future."""
    own, exposed, spare = block.speed[p], block.exposed[p], at.margin + SPARE_ROOM + SPARE_TIME * at.speed
    gaps = at.to_flank - spare, at.to_tail - spare
    kind = _lack_behind(block, p, task, gaps, at.speed + driver.doubt, heed.wait, driver.braking)
    kind -= KIND_LEEWAY * driver.noise
    # A driver who waits comes no nearer, so the margin need only clear its corner, and not lie ahead of it.
    ahead = at.margin * (abs(block.sin[p]) / (ONE + block.cos[p]) if driver.waits else ONE)
    kind = (ahead - at.to_flank if at.to_tail < ZERO else ZERO) if heed.aware else kind
    kind = nearest_way(kind, at.entering, own) if at.behind else ZERO

    gain = block.lag[p] + HALF * driver.creeping * square(exposed) - UNKIND_LEEWAY * driver.noise
    speed = forecast + driver.doubt + driver.creeping * exposed
    unkind = _lack_behind(block, p, task, (gaps[0] - gain, gaps[1] - gain), speed, heed.wait, driver.braking)
    concerned = at.behind & (at.entering > ZERO) & (unkind > -CONCERNED * (ONE + forecast))
    unnoticed = concerned & (heed.noticed == ZERO)
    # Once it has stepped out, the car must be free to drive on until it is noticed.
    blocked = block.nose[p] - smaller(block.first_limit[p], block.limit[p]) - SEEN_LATE
    unkind = (
        larger(unkind, blocked) if unnoticed | ((heed.noticed == block.span) & (exposed > ZERO)) else unkind
    )
    relied_on = heed.aware | driver.gives_way
    unkind = nearest_way(unkind, at.entering, own) if at.behind & (not relied_on) else ZERO

    unseen = heed.asked < SEEING
    block.lack[p] = larger(block.lack[p], larger(kind, unkind if unseen else ZERO))
    risk = (ONE - driver.belief) * share(unkind / RISKY)
    block.risk[p] = larger(block.risk[p], ZERO if unseen else risk)
    block.unnoticed[p] = ONE if unnoticed else block.unnoticed[p]
    asking = smaller(driver.belief, WORTH_ASKING) * share(forecast) * share(heed.asked / PLAINLY_ASKED)
    addressed = (gaps[1] < ADDRESSED + ADDRESSED_TIME * forecast) & (at.inside > -ASKING)
    block.asking[p] = larger(block.asking[p], asking if addressed else ZERO)


@inline
def _sight(block: Record, p: int, task: Task, driver: Traits, at: Stance) -> Sight:
    lead, aside = at.lead - block.lag[p], at.margin + driver.noise - at.inside
    return Sight(lead, lead - task.body.half_length, at.to_shoulder - block.lag[p], aside)


@inline
def _answer(
    block: Record, p: int, span: float, forecast: float, driver: Traits, at: Stance, heed: Heed
) -> None:
    """Step the follower to the next point, `span` seconds on, in the kind future."""
    own, plain = block.speed[p], heed.noticed > ZERO
    safe = _safe_speed(at.to_flank if plain & (driver.belief <= HOPELESS) else at.to_tail, own)
    slowest = at.speed - (driver.braking if plain else KIND_BRAKING) * span
    wanted = larger(safe, slowest) if driver.answers & (plain | (heed.asked > REACTION)) else FAR
    slowed = within(forecast - wanted, above(block.slowed[p], RECOVERY * span), forecast)
    lag = block.lag[p] + HALF * span * (block.slowed[p] + slowed)
    free = above(at.to_flank, at.margin + SPARE_ROOM + SPARE_TIME * at.speed) + span * own
    held = block.lag[p] + span * forecast - free  # one who is following never closes in beyond that
    block.lag[p] = larger(lag, held) if heed.aware else lag
    block.slowed[p], block.asked[p], block.noticed[p] = slowed, heed.asked, heed.noticed


@inline
def meet_follower(block: Record, task: Task, other: Record, k: int) -> None:
    """Take in one follower, whose memory is in the block's rows, and step it to the next point."""
    seen, next_span = seen_at(other, k), SPANS[min(k + 1, POINTS - 1)]
    forecast = above(seen.speed, ZERO)
    driver = Traits(
        other.berth,
        other.sway,
        other.most_margin,
        other.braking,
        other.creeping,
        other.doubt,
        other.noise,
        other.widened[k],
        other.belief,
        other.gives_way > ZERO,
        other.answers > ZERO,
        other.waits > ZERO,
    )
    if task.wishes.leisure > ZERO:
        mind = Mind(other.belief, other.notice, other.alert, other.room)
        for p in range(LANES):
            sees = _sight(block, p, task, driver, _stance(block, p, task, seen, driver))
            impose(block, p, next_span, forecast, mind, sees)
    for p in range(LANES):
        at = _stance(block, p, task, seen, driver)
        heed = _heed(block, p, task, seen, driver, at)
        _judge(block, p, task, forecast, driver, at, heed)
        _answer(block, p, next_span, forecast, driver, at, heed)


@inline
def remember_exposure(block: Record) -> None:
    """Call after all followers. What the leaders allowed when the car stepped out unnoticed is kept."""
    span = block.span
    for p in range(block.width):
        block.spent[p] += span * block.outside[p]
        lacking = larger(block.lack[p], block.cornered[p]) / (
            LACK_SCALE * (ONE + LACK_GROWTH * block.speed[p])
        )
        block.risk[p] = larger(block.risk[p], LACK_RISK * share(lacking) * share(block.time[p]))
        out = block.unnoticed[p] > ZERO
        block.first_limit[p] = smaller(block.first_limit[p], block.limit[p]) if out else FAR
        block.exposed[p] = block.exposed[p] + span if out else ZERO
        block.fallback[p] = either(block.risk[p] > ZERO, block.fallback[p], block.prospect[p])
