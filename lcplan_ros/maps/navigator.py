"""Keeps the corridor around the ego as it moves through a road."""

from __future__ import annotations

import math
from collections.abc import Collection

from lcplan_ros.maps.graph import OFF_EDGE, OFF_HEADING, Road
from lcplan_ros.maps.lane import Lane
from lcplan_ros.maps.pinches import widen_pinches
from lcplan_ros.maps.polyline import wrap
from lcplan_ros.maps.route import Goal, Leg, best_place, way_ahead, way_behind
from lcplan_ros.maps.stops import Stop
from lcplan_ros.maps.survey import Survey, survey
from lcplan_ros.maps.turning_room import fit_turns
from lcplan_ros.world.body import Body
from lcplan_ros.world.corridor import SPACING, Corridor

BEHIND, AHEAD = 120.0, 360.0  # m that a new corridor covers
LEAST_AHEAD = 210.0  # m; with less left it is renewed
_GIVE_UP = 15.0  # m before a fork at which a car in the wrong lane takes that lane's way
_OFF_LANE = 0.3  # m beyond the corridor's lanes at which the map is searched for a better one
_STEP = 10.0  # m that the ego must move before the same reason renews the corridor again
_SHORT_STEP = 0.2  # at most this share of a corridor that is cut short, as on a small ring
_WAITING_BRAKING = 3.2  # m/s²; a change that could not be waited for with less is given up
_CREEPING = 3.0  # m/s below which the car may wait for it nearer than _GIVE_UP
_SIGNAL_DISTANCE, _SIGNAL_TIME = 30.0, 3.0  # m, and s more, before a turn from which it is signalled


class Navigator:
    """Follows one vehicle. It stays with the road that it is on, whatever crosses it."""

    def __init__(self, road: Road, body: Body | None = None) -> None:
        """With a `body`, tight turns are fitted to it and to the ground."""
        self.road, self._body = road, body
        self._goal: Goal | None = None
        self._missed: Goal | None = None  # one that is out of reach, until its turning has been passed
        self._missed_for = 0.0  # m
        self.reset()

    def reset(self) -> None:
        """Forget where the vehicle was, but not its goal."""
        self._survey: Survey | None = None
        self._line: list[list[float]] = []
        self._station = 0
        self._renew_at = 0.0
        self._suits: list[bool] = []
        self._signalled: Lane | None = None
        self._goal, self._missed = self._goal or self._missed, None

    def set_goal(self, x: float, y: float, via: Collection[int] = ()) -> None:
        """Route toward a point, by these lanelets. Once it is passed, the way is straight on again."""
        self._goal, self._missed = Goal(self.road, x, y, via), None
        self._renew_at = -math.inf

    @property
    def stops(self) -> list[Stop]:
        """Return the stop lines of the present corridor."""
        return self._survey.stops if self._survey else []

    @property
    def sees_goal(self) -> bool:
        """Return whether the goal lies ahead in the present corridor."""
        return self._goal is not None and self._survey is not None and self._survey.goal < math.inf

    @property
    def has_route(self) -> bool:
        """Return whether there is a goal, and the present corridor leads to it."""
        if self._goal is None or self._survey is None:
            return False
        last = self._survey.legs[-1]
        leads_on = any(after in self._goal.cost for lane in last.section.lanes for after in lane.successors)
        return self._survey.goal < math.inf or leads_on or self._goal.ahead_in(last) is not None

    @property
    def is_missing_goal(self) -> bool:
        return self._missed is not None

    def turn_ahead(self, speed: float, until: float = math.inf) -> int:
        """Return the side of the turn to signal: 1 left, -1 right, or 0. One beyond s = `until` is not.

        A turn that has been signalled stays so, though the car may slow down and no longer be near in time.
        """
        if self._survey is None:
            return 0
        progress, s = self._survey.progress, self._station * SPACING
        here, near, end = (
            progress[int(min(max(at / SPACING, 0.0), len(progress) - 1))]
            for at in (s, s + _SIGNAL_DISTANCE + _SIGNAL_TIME * speed, until)
        )
        turns = (leg for leg in self._survey.legs if leg.lane.turn and leg.end > here and leg.start < end)
        self._signalled = next((a.lane for a in turns if a.start < near or a.lane is self._signalled), None)
        return self._signalled.turn if self._signalled else 0

    def corridor(self, x: float, y: float, yaw: float, speed: float = 0.0) -> Corridor | None:
        """Return the lanes around a pose, or None if it is on no lane of its direction."""
        corridor = self._follow(x, y, yaw)
        if corridor is None or not (self._goal or self._missed):
            return corridor
        known, tracked = self._survey, self._track(x, y, yaw)
        if known is None or tracked is None:
            return corridor
        lane, s = tracked[0], self._station * SPACING
        if self._missed and self._missed_for <= 0.0:
            self._goal, self._missed = self._missed, None
            return self._renew(known, lane)
        row, room = known.rows[lane], corridor.leave_by[lane] - s
        for_the_route = row.goes_on or known.goal < row.ends
        needed = _GIVE_UP * min(speed / _CREEPING, 1.0) + speed**2 / (2.0 * _WAITING_BRAKING)
        if self._goal and for_the_route and speed > 0.0 and room < needed:
            self._goal, self._missed = None, self._goal
            self._missed_for = min(known.goal, row.ends) - s + _STEP
            return self._renew(known, lane)
        return corridor

    def _follow(self, x: float, y: float, yaw: float) -> Corridor | None:
        if not math.isfinite(x + y + yaw):
            return None
        known, tracked = self._survey, self._track(x, y, yaw)
        if known is None or tracked is None:
            place = best_place(self.road, x, y, yaw, self._goal)
            return None if place is None else self._build(place.lane, self.road.progress_at(place))
        lane, outside = tracked
        if outside > _OFF_LANE:
            place = best_place(self.road, x, y, yaw, self._goal)
            if place is not None and place.outside < 0.0 and not self._is_here(known, place.lane):
                return self._build(place.lane, self.road.progress_at(place))
        s, row = self._station * SPACING, known.rows[lane]
        if self._goal is not None and s > known.goal and self._renew_at > -math.inf:
            self._goal, self._renew_at = None, 0.0
        missed = row.goes_on and s > max(row.last_exit - _GIVE_UP, known.ego * SPACING + _STEP / 2)
        if s > self._renew_at or self._station < known.ego - 0.5 * BEHIND or not self._suits[lane] or missed:
            return self._renew(known, lane)
        return known.corridor

    def _track(self, x: float, y: float, yaw: float) -> tuple[int, float] | None:
        """Move along the present corridor. Return the nearest lane and the distance beyond its edge."""
        if self._survey is None:
            return None
        i = self._station
        for _ in range(6):
            foot_x, foot_y, heading, curvature = self._line[i]
            cos, sin = math.cos(heading), math.sin(heading)
            ahead = (x - foot_x) * cos + (y - foot_y) * sin
            d = (y - foot_y) * cos - (x - foot_x) * sin
            step = round(ahead / max(1.0 - curvature * d, 0.3) / SPACING)
            i, before = min(max(i + step, 0), len(self._line) - 1), i
            if i == before:
                break
        corridor = self._survey.corridor
        lanes = zip(corridor.centre[:, i].tolist(), corridor.width[:, i].tolist(), strict=True)
        outside, lane = min(
            (abs(d - centre) - 0.5 * width if width > 0.0 else math.inf, lane)
            for lane, (centre, width) in enumerate(lanes)
        )
        if max(outside, abs(ahead)) > OFF_EDGE or abs(wrap(yaw - heading)) > OFF_HEADING:
            return None
        self._missed_for -= (i - self._station) * SPACING
        self._station = i
        return lane, outside

    def _is_here(self, known: Survey, lane: Lane) -> bool:
        return any(lane in leg.section.lanes for leg in known.legs)

    def _renew(self, known: Survey, lane: int) -> Corridor:
        at, row = float(known.progress[self._station]), known.first_row + lane
        options = [(leg, found) for leg in known.legs if (found := leg.in_row(row)) is not None]
        leg, found = min(options, key=lambda option: max(option[0].start - at, at - option[0].end))
        return self._build(found, min(max(at - leg.start, 0.0), leg.section.length))

    def _build(self, lane: Lane, progress: float) -> Corridor:
        here = Leg.around(self.road, lane, progress)
        driven = {a for leg in self._survey.legs for a in leg.section.lanes} if self._survey else set()
        behind = way_behind(self.road, here, BEHIND, driven)
        ahead = way_ahead(self.road, here, AHEAD, self._goal, stay=_GIVE_UP + 2 * SPACING)
        new = self._survey = survey([*behind, here, *ahead], BEHIND, AHEAD, self._goal)
        if self._body is not None:
            widen_pinches(new.corridor, self._body)
            fit_turns(new, self._body)
        self._line, self._station = new.corridor.line.tolist(), new.ego
        self._suits = [new.suits(i) for i in range(len(new.rows))]
        running_out = math.inf if new.complete else (len(self._line) - 1) * SPACING - LEAST_AHEAD
        first_end = min(row.ends for row in new.rows) + _STEP
        step = min(_STEP, _SHORT_STEP * (len(self._line) - new.ego) * SPACING) if not new.complete else _STEP
        self._renew_at = max(min(running_out, first_end), new.ego * SPACING + step)
        return new.corridor
