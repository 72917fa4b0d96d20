"""Says what a plan amounts to. Nothing here bears on how the car drives."""

from __future__ import annotations

import math

from lcplan_ros.planning.behaviour import GOING, PROBING, WAITING, Situation
from lcplan_ros.planning.cycle import Cycle
from lcplan_ros.planning.proposals import Proposal
from lcplan_ros.planning.search import Found
from lcplan_ros.planning.seeds import Seed
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.lanes import ARRIVED, index_of
from lcplan_ros.world.scene import NO_TRACK, Halt
from lcplan_ros.world.vehicle import HEADING, SPEED

SOON, BEFORE_LONG = 10, 30  # rows of a plan
EDGING = 0.3  # m toward a gap
SURE = 0.2  # the risk under which a plan is a change, and not a question
AT_REST = 0.1  # m/s
HOLDING = 15.0  # m ahead of the nose within which something is what the car waits for
HALTS = {
    Halt.LINE: "waiting at the stop line",
    Halt.RED: "waiting at the red light",
    Halt.AMBER: "waiting at the amber light",
    Halt.DARK: "waiting at the stop line, whose light is dark or stale",
    Halt.DESTINATION: "arrived at the end of the route",
}


def situation_of(
    cycle: Cycle, found: list[Found], plan: Proposal | None, driven: Floats, refusal: str
) -> Situation:
    """`plan` is the proposal that the guard let through, if any, and `driven` what is published."""
    scene, memory, wishes = cycle.scene, cycle.memory, cycle.aims.wishes
    seed = (plan.found if plan else found[0]).seed
    side = seed.side or int(wishes.goal * wishes.required)
    line = 0.5 * scene.corridor.width[scene.lane, index_of(scene.corridor, scene.state.s)]
    inside = abs(memory.offset) < line - cycle.world.body.half_width
    home = inside if memory.settled else abs(memory.offset) < ARRIVED
    arriving = 0 if home else -int(math.copysign(1.0, memory.offset))
    offsets = cycle.offsets_of(driven[: BEFORE_LONG + 1])
    # A car may finish one change with the next in mind already.
    finishing = (
        not (memory.settled or wishes.required) and arriving * (offsets[: SOON + 1][-1] - offsets[0]) > EDGING
    )
    if plan and not wishes.required and (crossing := _crossing(offsets, line)) not in (0, side):
        motive = cycle.aims.motive or scene.motive  # it may be bound for another lane after that one
        return Situation(scene.time, crossing, True, GOING, "the next lane", motive, refusal, "")
    if side in (0, arriving) or finishing:
        motive = cycle.aims.motive if arriving and not memory.settled else scene.motive
        return Situation(scene.time, arriving, False, GOING, "", motive, refusal, _halted(cycle, driven))
    leans = side * (offsets + cycle.world.body.rear_axle * driven[: BEFORE_LONG + 1, HEADING])
    phase = PROBING if leans[: SOON + 1].max() > EDGING else WAITING
    if plan and seed.side and plan.risk < SURE and phase == PROBING and leans.max() > line:
        phase = GOING
    gap = gap_of(
        cycle, seed if seed.side else next((best.seed for best in found if best.seed.side == side), seed)
    )
    halted = _halted(cycle, driven)
    return Situation(scene.time, side, True, phase, gap, cycle.aims.motive, refusal, halted, inside)


def _crossing(offsets: Floats, line: float) -> int:
    """Return the side to which a plan leaves the lane within the second, or 0."""
    soon = float(offsets[: SOON + 1][-1])
    return int(math.copysign(1.0, soon)) if abs(soon) > max(line, abs(offsets[0])) else 0


def gap_of(cycle: Cycle, seed: Seed) -> str:
    for place, j in (("ahead of", seed.follower), ("behind", seed.leader)):
        if j != NO_TRACK:
            return f"the gap {place} vehicle {cycle.scene.ids[cycle.tracks[j]]}"
    return "the free lane"


def _halted(cycle: Cycle, driven: Floats) -> str:
    """Return why the car stands, if it does."""
    scene, body = cycle.scene, cycle.world.body
    if scene.state.speed > AT_REST or driven[: SOON + 1, SPEED].max() > AT_REST:
        return ""
    if scene.stop_at - scene.state.s < 2.0 * cycle.config.vehicle.length:
        return HALTS[Halt(scene.stop_for)]
    if cycle.config.desired_speed < AT_REST:
        return "the desired speed is zero"
    reach, others = body.rear_axle + body.half_length, cycle.task.others
    nose, nose_d = scene.state.s + reach, scene.state.d + reach * math.sin(scene.state.heading)
    gaps = others["s"][:, 0] - others["half_length"] - nose
    aside = abs(others["d"][:, 0] - nose_d) - others["half_width"][:, 0] - body.half_width
    kept = cycle.world.rules.margin + others["berth"] * cycle.world.rules.vulnerable_margin
    held = ((others["s"][:, 0] > nose) & (gaps < HOLDING) & (aside < kept + ARRIVED)).nonzero()[0]
    if not len(held):
        return "waiting for the way to clear"
    track = cycle.tracks[held[gaps[held].argmin()]]
    if track == NO_TRACK:
        return "the lane ends"
    fixed = math.isinf(scene.tracks["standing"][track])
    return "an obstacle blocks the way" if fixed else f"waiting behind vehicle {scene.ids[track]}"
