"""Lays out what one cycle weighed, for people to read. Nothing here bears on how the car drives."""

from __future__ import annotations

from collections.abc import Mapping

from lcplan_ros.planning.account import gap_of
from lcplan_ros.planning.continuity import to_points
from lcplan_ros.planning.cycle import Cycle
from lcplan_ros.planning.proposals import Proposer
from lcplan_ros.planning.search import Found
from lcplan_ros.planning.seeds import PAST, STOP, Seed
from lcplan_ros.world.outputs import ANSWER, ASTRAY, FURTHER_TERMS, Candidate, Deliberation, Point

EVERY = 4  # rows of a motion for each point of a path
NOTICEABLE = 0.005  # s


def deliberation_of(
    cycle: Cycle, found: list[Found], chosen: Seed | None, refusals: Mapping[Seed, str]
) -> Deliberation:
    candidates, proposer = [], Proposer()
    for best in sorted(found, key=lambda best: best.cost):
        proposal = proposer.as_it_is(cycle, best)
        rest = best.cost - sum(proposal.costs.values())
        terms = {**proposal.costs, **dict.fromkeys(FURTHER_TERMS, 0.0)}
        terms[ANSWER if cycle.was_asked_about(best.seed) else ASTRAY] = rest * (abs(rest) > NOTICEABLE)
        points = to_points(cycle.scene, cycle.world.body, cycle.after_prefix(proposal.motion))
        path, driven = points[::EVERY, Point.X : Point.Y + 1], best.seed is chosen
        refusal = "" if driven else refusals.get(best.seed, "")
        candidates.append(
            Candidate(_name(cycle, best.seed), best.seed.side, best.cost, terms, path, driven, refusal)
        )
    return Deliberation(candidates, _beliefs(cycle, found))


def _name(cycle: Cycle, seed: Seed) -> str:
    if seed.side:
        return f"{'left' if seed.side > 0 else 'right'}, into {gap_of(cycle, seed)}"
    return (
        "stop" if seed.key == STOP else "edge past within the lane" if seed.key == PAST else "keep the lane"
    )


def _beliefs(cycle: Cycle, found: list[Found]) -> dict[int, float]:
    """Return the chance that it gives way, of each driver behind a gap that was tried."""
    others = cycle.task.others
    followers = {best.seed.follower for best in found if best.seed.side and best.seed.follower >= 0}
    drivers = (j for j in sorted(followers) if others["reacts"][j])
    return {int(cycle.scene.ids[cycle.tracks[j]]): float(others["belief"][j]) for j in drivers}
