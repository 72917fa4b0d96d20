"""Everything that has been detected and is still remembered, whatever its number, class or form."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lcplan_ros.config import Config
from lcplan_ros.intake import attention, neighbours, overflow, statics
from lcplan_ros.intake.covering import PIECE
from lcplan_ros.intake.detections import Detections
from lcplan_ros.intake.interaction import observe_followers
from lcplan_ros.intake.tracker import Tracker
from lcplan_ros.safety import contest
from lcplan_ros.safety.assumptions import widest_margins
from lcplan_ros.world.arrays import Floats32, Records
from lcplan_ros.world.corridor import Corridor
from lcplan_ros.world.geometry import Box
from lcplan_ros.world.inputs import EgoState
from lcplan_ros.world.scene import join_tracks

JITTER = 0.05  # s by which a message may be late without the memory running out
AGE_MEMORY = 100.0  # s in which a second of age is forgotten
ROADSIDE = 1.0  # m beside the road in which fixed things count at least, and tracks twice as far


class Found(NamedTuple):
    """The fields of a Scene."""

    ids: NDArray[np.uint64]
    tracks: Records
    history: Floats32
    further_ids: NDArray[np.uint64]
    further: Records


class Detected:
    """In each cycle: `move`, `take` for each message, and then `found`."""

    def __init__(self, config: Config) -> None:
        self._config, self._safety, self._limit = config, config.safety, config.intake.max_obstacles
        self._memory = config.intake.memory + JITTER
        margin, self._berth = widest_margins(config.safety.rules)
        self._roadside = max(ROADSIDE, margin)
        self._tracker = Tracker(self._limit, self._memory)
        self.statics = statics.Statics(config.intake.occupied, self._memory, self._roadside)
        self._sights: deque[tuple[float, float]] = deque()  # when traffic was left out, and from how near
        self.latest = -math.inf  # the stamp of the last message
        self._age = 0.0  # s: the oldest that messages have lately been

    def clear(self) -> None:
        self._tracker.clear()
        self.statics.forget()
        self._sights.clear()
        self.latest = -math.inf

    def move(self, corridor: Corridor, ego: EgoState, own: Records) -> None:
        """`own` is the ego as a track."""
        self._corridor, self._ego, self._own = corridor, ego, own
        s, d, along, across = (float(own[name][0]) for name in ("s", "d", "half_length", "half_width"))
        self._box = Box(s - along, s + along, d - across, d + across)
        self.statics.move(corridor, self._box)

    def take(self, frame: Detections) -> int | None:
        """Take in a message. Return the id of an obstacle that cannot be placed."""
        self.latest = frame.time
        self.statics.add(frame.time, frame.outlines)
        while self._sights and self._sights[0][0] < frame.time - self._memory:
            self._sights.popleft()
        self._tracker.forget(frame.time)
        if len(self._tracker.filters) > self._tracker.room:
            self._tracker.keep(self._sift(self._tracker.remembered(frame.time), self._tracker.room).kept)
        if len(frame.ids) > self._limit:
            frame = frame.only(self._sift(frame, self._limit).kept)
        return self._tracker.update(frame)

    @property
    def warning(self) -> str:
        if not self._sights:
            return ""
        return (
            f"more obstacles move than intake.max_obstacles ({self._limit}) can track: "
            "slowing, so as to stop short of those left out"
        )

    def found(self, t: float, dt: float, ego_filter: Records) -> Found:
        corridor, own, filters = self._corridor, self._own, self._tracker.filters
        roadside = self._roadside + max(ROADSIDE, self._berth)
        watch = neighbours.Watch(t, self.latest, self._memory, self._safety.sideways_threshold, roadside)
        seen, tracks = neighbours.on_the_road(corridor, filters, own, watch)
        self._age = max(min(t - self.latest, self._config.intake.timeout), self._age - dt / AGE_MEMORY)
        if contest.commitment(self._config, self._age) > self._safety.commitment:
            contest.mark_rivals(corridor, tracks, own)
        first, rest = attention.divide(corridor, tracks, own, attention.MAX_TRACKS)
        order, count = np.concatenate([first, rest]), len(first)
        seen, tracks = seen[order], tracks.take(order)
        history = neighbours.histories(corridor, t, ego_filter, filters, seen[:count], own, tracks)
        observe_followers(filters, seen, own, history[0], tracks, dt, self._safety.plain_offset)
        ids = filters["id"][seen]
        found = Found(ids[:count], tracks[:count], history, ids[count:], tracks[count:])
        if fixed := self.statics.boxes():
            found = self._with(found, *fixed)
        return self._with(found, np.zeros(1, np.uint64), self._wall()) if self._sights else found

    def _sift(self, seen: Detections, room: int) -> overflow.Sifted:
        sifted = overflow.sift(self._corridor, self._ego, seen, room, self._berth)
        self.statics.add(seen.time, sifted.covered)
        if sifted.sight < math.inf:
            self._sights.append((seen.time, sifted.sight))
        return sifted

    def _wall(self) -> Records:
        """Return a fixed obstacle across the road, as far ahead as all traffic is known."""
        wall, sight = np.zeros(1, PIECE), min(sight for _, sight in self._sights)
        wall["rear"] = max(self._own["s"][0] + sight, self._box.front + ROADSIDE)
        wall["front"] = wall["rear"] + 1.0
        wall["right"], wall["left"] = self.statics.span()
        return statics.as_tracks(self._corridor, wall)

    def _with(self, found: Found, ids: NDArray[np.uint64], fixed: Records) -> Found:
        first, rest = attention.divide(self._corridor, fixed, self._own, statics.MAX_BOXES)
        return found._replace(
            ids=np.concatenate([found.ids, ids[first]]),
            tracks=join_tracks(found.tracks, fixed.take(first)),
            further_ids=np.concatenate([found.further_ids, ids[rest]]),
            further=join_tracks(found.further, fixed.take(rest)),
        )
