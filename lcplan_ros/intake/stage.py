"""The intake stage: validates and aligns the inputs, and makes the Scene."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from lcplan_ros.config import Config
from lcplan_ros.intake import detections
from lcplan_ros.intake.destination import Destination
from lcplan_ros.intake.detected import Detected
from lcplan_ros.intake.ego import ROLLING_BACK, EgoTrack, implausible
from lcplan_ros.intake.intent import Intent
from lcplan_ros.intake.lights import Lights
from lcplan_ros.intake.stop_lines import StopLines
from lcplan_ros.maps.graph import Road
from lcplan_ros.maps.navigator import Navigator
from lcplan_ros.world.arrays import Records
from lcplan_ros.world.corridor import Corridor
from lcplan_ros.world.inputs import Costmap, EgoState, Obstacle, Request
from lcplan_ros.world.rules import BEFORE_THE_LINE
from lcplan_ros.world.scene import NO_LIGHT, Halt, Scene, join_tracks
from lcplan_ros.world.vehicle import State

MAX_QUEUE = 32  # obstacle messages between two scenes; of more, the newest are used and the status says so
OTHER_CLOCK = 60.0  # s between two stamps, from which they are taken to be on different clocks


class Intake:
    def __init__(self, road: Road | None, config: Config) -> None:
        self._config = config
        self._ego = EgoTrack(config.vehicle.body)
        self._detected = Detected(config)
        self._intent = Intent(config.vehicle.width)
        self._stop_lines, self._lights = StopLines(config), Lights(config.intake)
        self._queue: deque[detections.Detections] = deque(maxlen=MAX_QUEUE)
        self._observed = -math.inf  # the stamp of the last whole message
        self._overrun = False  # whether the queue has overflowed since the last scene
        self._complaint = self._warning = ""  # about the last message: why it did not count; what was mended
        self._navigator: Navigator | None = None
        self._stop_wait = config.intake.stop_wait
        self._goal: tuple[float, float, Collection[int]] | None = None
        self._destination: Destination | None = None
        self._routed = False
        self._engaged = True
        self._epoch = 0
        if road is not None:
            self.set_road(road)

    def configure(self, config: Config) -> None:
        self._config = config

    def set_road(self, road: Road) -> None:
        self._navigator = Navigator(road, self._config.vehicle.body)
        self._stop_wait = self._config.intake.stop_wait if road.stop_wait is None else road.stop_wait
        if self._goal is not None:
            self._navigator.set_goal(*self._goal)

    def set_goal(self, x: float, y: float, via: Collection[int] = (), stop: float | None = None) -> None:
        """Route by the lanelets `via`. With `stop`, come to rest with the centre that far past the goal."""
        if self._navigator is not None:
            self._navigator.set_goal(x, y, via)
        self._goal, self._routed = (x, y, via), False
        self._destination = (
            None if stop is None else Destination(x, y, stop + self._config.vehicle.length / 2)
        )
        self._intent.follow_route()

    def request(self, request: Request) -> None:
        self._intent.request(request)

    def engage(self, engaged: bool) -> None:
        if engaged != self._engaged:
            self._intent.drop(pending_too=True)
            self._epoch += 1
        self._engaged = engaged

    def set_costmap(self, costmap: Costmap) -> None:
        self._detected.statics.set_costmap(costmap)

    def observe(self, time: float, obstacles: Sequence[Obstacle]) -> None:
        self._overrun |= len(self._queue) == MAX_QUEUE
        self._queue.append(detections.read(float(time), obstacles))

    def observe_lights(self, time: float, lights: Mapping[Any, Any]) -> None:
        self._lights.observe(float(time), lights)

    def scene(self, t: float, ego: EgoState, steering_angle: float | None = None) -> Scene:
        t = float(t)
        overrun, self._overrun = self._overrun, False
        if fault := implausible(t, ego):
            return self._no_scene(t, ego, fault)
        if jump := self._ego.discontinuity(t, ego):
            self._start_afresh()
        dt = self._ego.update(t, ego, steering_angle)
        if self._navigator is None:
            return self._no_scene(t, ego, "no map yet")
        corridor = self._navigator.corridor(ego.x, ego.y, ego.yaw, ego.speed)
        if corridor is None:
            where = f"({ego.x:.1f}, {ego.y:.1f}) heading {ego.yaw:.2f} rad"
            return self._no_scene(t, ego, f"off the map or facing the wrong way at {where}")
        own, state = self._ego.locate(corridor, t)
        self._detected.move(corridor, ego, own)
        self._track(t)
        if ego.speed < ROLLING_BACK:
            return self._no_scene(t, ego, f"rolling backward at {-ego.speed:.1f} m/s")
        if fault := self._blindness(t) or self._detected.statics.fault:
            return self._no_scene(t, ego, fault)
        skipped = (
            f"over {MAX_QUEUE} obstacle messages came in one cycle; the newest are used" if overrun else ""
        )
        warning = self._detected.warning or jump or skipped or self._warning or self._route_warning()
        return self._assemble(t, dt, ego, corridor, own, state, warning)

    def _no_scene(self, t: float, ego: EgoState, fault: str) -> Scene:
        observed = self._observed if math.isfinite(self._observed) else t
        return Scene(t, observed, ego, fault, epoch=self._epoch)

    def _start_afresh(self) -> None:
        self._epoch += 1
        self._ego.forget()
        self._detected.clear()
        self._observed = -math.inf
        self._stop_lines = StopLines(self._config)
        self._intent.drop(pending_too=False)
        if self._navigator is not None:
            self._navigator.reset()

    def _track(self, t: float) -> None:
        while self._queue:
            frame = self._queue.popleft()
            self._complaint = self._bad_stamp(frame.time, t)
            if self._complaint or frame.time < self._detected.latest + 1e-3:  # repeated or overtaken
                continue
            lost, self._warning = self._detected.take(frame), frame.warning
            if lost is None:
                self._observed = frame.time
            else:
                self._complaint = self._warning = f"obstacle {lost} has no position"

    def _bad_stamp(self, stamp: float, t: float) -> str:
        timeout = self._config.intake.timeout
        if stamp == 0.0 and t > OTHER_CLOCK:
            return "obstacles carry no stamp"
        if not -timeout <= t - stamp <= OTHER_CLOCK:
            return f"obstacles are stamped {stamp:.1f} s and odometry {t:.1f} s: the clocks do not match"
        return ""

    def _blindness(self, t: float) -> str:
        age = t - self._observed
        if age <= self._config.intake.timeout + 1e-6:
            return ""
        if math.isinf(age):
            return self._complaint or "no message on obstacles yet"
        return self._complaint or f"obstacles are stale: {age:.1f} s old"

    def _route_warning(self) -> str:
        if self._goal is None or self._navigator is None:
            return ""
        if self._navigator.is_missing_goal:
            self._routed = False
            return "the way to the goal cannot be taken in comfort, and will be found anew"
        self._routed |= self._navigator.has_route  # once it is passed, a goal has no route either
        return "" if self._routed else "no route leads to the goal"

    def _assemble(
        self, t: float, dt: float, ego: EgoState, corridor: Corridor, own: Records, state: State, warning: str
    ) -> Scene:
        assert self._navigator is not None
        navigator, s, d = self._navigator, float(own["s"][0]), float(own["d"][0])
        found = self._detected.found(t, dt, self._ego.filter)
        lane = corridor.lane_at(s, d)
        if self._engaged:
            target, motive = self._intent.resolve(corridor, t, s, d, state.speed, lane)
        else:  # someone else is driving: no request is kept, and no plan builds on the last
            target, motive = lane, "disengaged"
            self._intent.drop(pending_too=True)
            self._epoch += 1
        lights, stop = self._stop(corridor, t, s, state, join_tracks(found.tracks, found.further))
        end = self._destination.stop_at(corridor, s, navigator.sees_goal) if self._destination else math.inf
        stop_at, stop_for = min(stop, (end, Halt.DESTINATION))
        return Scene(
            time=t,
            observed=self._observed,
            ego=ego,
            warning=warning or self._stop_lines.warning or self._lights.complaint(t),
            epoch=self._epoch,
            state=state,
            corridor=corridor,
            lane=lane,
            target_lane=target,
            motive=motive,
            stop_at=stop_at,
            stop_for=stop_for,
            lights=lights,
            turn=navigator.turn_ahead(state.speed, end - self._config.vehicle.length / 2 - BEFORE_THE_LINE),
            **found._asdict(),
        )

    def _stop(
        self, corridor: Corridor, t: float, s: float, state: State, tracks: Records
    ) -> tuple[tuple[int, ...], tuple[float, Halt]]:
        """Return the lights at the corridor's stop lines, and where the ego must stop and what for."""
        assert self._navigator is not None
        stops, nose = self._navigator.stops, s + self._config.vehicle.length / 2
        lights = tuple(self._lights.showing(t, stop.lights) if stop.lights else NO_LIGHT for stop in stops)
        lines = list(zip(stops, lights, strict=True))
        stop = self._stop_lines.next_stop(corridor, lines, t, nose, state.speed, tracks, self._stop_wait)
        return lights, stop
