"""Turns the lane request, the route and the lanes' ends into one target lane."""

from __future__ import annotations

from lcplan_ros.world.corridor import Corridor
from lcplan_ros.world.inputs import Request
from lcplan_ros.world.lanes import (
    ARRIVED,
    Mark,
    can_aim_at,
    index_of,
    lane_ends,
    leaving_distance,
    mark,
    marked_lane,
)
from lcplan_ros.world.scene import NO_LANE

NOTICE_TIME = 3.0  # s for which a refused request is mentioned
SIDES = {Request.LEFT: 1, Request.RIGHT: -1}


class Intent:
    def __init__(self, width: float) -> None:
        self._width = width
        self._request = Request.AUTO
        self._mark: Mark | None = None  # the target lane, once the request has been resolved
        self._after_change = False  # keeping the lane only because a requested change is done
        self._notice, self._notice_until = "", 0.0

    def request(self, request: Request) -> None:
        self._after_change = False
        if request != self._request:
            self._request, self._mark = request, None

    def follow_route(self) -> None:
        """A new goal ends the lane keeping that follows a requested change."""
        if self._after_change:
            self.request(Request.AUTO)

    def drop(self, pending_too: bool) -> None:
        """Forget a change that is under way, so that it cannot resume later."""
        if self._request in SIDES and (pending_too or self._mark is not None):
            self._request, self._after_change = Request.KEEP, True
        self._mark = None

    def resolve(
        self, corridor: Corridor, t: float, s: float, d: float, speed: float, lane: int
    ) -> tuple[int, str]:
        """Return the target lane, or NO_LANE for a free choice, and the reason."""
        target, motive = self._requested(corridor, t, s, d, lane)
        if self._request not in SIDES:
            way_out, why = self._way_out(corridor, s, speed, lane if target == NO_LANE else target)
            if way_out != NO_LANE:
                target, motive = way_out, why
        if self._request != Request.AUTO:
            self._mark = mark(corridor, s, target)
        if not motive and 0.0 <= self._notice_until - t <= NOTICE_TIME:
            motive = self._notice
        return target, motive

    def _requested(self, corridor: Corridor, t: float, s: float, d: float, lane: int) -> tuple[int, str]:
        if self._request == Request.AUTO:
            return NO_LANE, ""
        side, name = SIDES.get(self._request, 0), self._request.name.lower()
        target = lane + side if self._mark is None else marked_lane(corridor, self._mark)
        if not side:
            return target, ""
        i = index_of(corridor, s)
        exists = (
            0 <= target < len(corridor.centre) and corridor.width[target, i : i + 100].max() > self._width
        )
        if not exists:
            self._notice, self._notice_until = f"there is no lane to the {name}", t + NOTICE_TIME
            self.drop(pending_too=True)
            return lane, ""
        if abs(d - corridor.centre[target, i]) < ARRIVED:
            self.drop(pending_too=True)
            return target, ""
        if target != lane and not can_aim_at(corridor, s, self._width, lane, side):
            return target, f"the request for the {name} waits until the line may be crossed"
        return target, f"a change to the {name} is requested"

    def _way_out(self, corridor: Corridor, s: float, speed: float, lane: int) -> tuple[int, str]:
        """Return the neighbour to move to if this lane ends or leaves the route soon."""
        ends = lane_ends(corridor, s, self._width)
        distance = ends[lane] - s
        beyond_end = corridor.width[lane, index_of(corridor, ends[lane]) :][:80]
        off_route = ends[lane] == corridor.leave_by[lane] and beyond_end.min() > self._width
        if distance > leaving_distance(speed) or (off_route and self._request != Request.AUTO):
            return NO_LANE, ""
        sides = [side for side in (1, -1) if can_aim_at(corridor, s, self._width, lane, side)]
        beyond = {side: (ends[lane + 1 :] if side > 0 else ends[:lane]).max() for side in sides}
        side = max(beyond, key=lambda side: (ends[lane + side], beyond[side]), default=0)
        if not side or beyond[side] < ends[lane] + 5.0 or ends[lane + side] < ends[lane] - 1.0:
            return NO_LANE, ""
        cause = "the route leaves this lane" if off_route else "the lane ends"
        return lane + side, f"{cause} in {max(distance, 0.0):.0f} m"
