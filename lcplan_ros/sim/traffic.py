"""The other cars on a track, stepped together."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from lcplan_ros.kernels.jit import inline, kernel
from lcplan_ros.report.log import BoxColumn
from lcplan_ros.sim import drivers
from lcplan_ros.sim.drivers import CAR, EGO, LIU, MOBIL, MODELS, NOBODY, PARKED, STEADY, TRAITS
from lcplan_ros.sim.lights import halts
from lcplan_ros.sim.scenario import NO_LANE, Car, Event
from lcplan_ros.sim.track import Track, pose_on
from lcplan_ros.world.arrays import Floats, Record, Records

LATERAL_ACCELERATION = 2.0  # m/s²
MAX_SLANT = 0.45  # the most that a car moves sideways for each metre forward
LOOK_PERIOD = 1.0  # s between MOBIL's decisions; a change under way is watched at every step


class Traffic:
    """`cars` is an array of CAR. Row 0 is the ego: moved from outside if its model is "ego"."""

    def __init__(self, track: Track, ego: Car, others: Sequence[Car]) -> None:
        self.track = track
        self.time = 0.0
        self.last_event = -math.inf  # when one last began
        everyone = [ego, *others]
        self.cars = _records(track, everyone)
        self._ends = track.lane_ends()
        self._first_lane = ego.lane
        self._events = [(i, event) for i, car in enumerate(everyone) for event in car.events]

    def move_ego(self, s: float, d: float, heading: float, speed: float) -> None:
        """Put the ego's centre at a point of the track; the heading is relative to the track."""
        _move_ego(self.cars, s, d, heading, speed)

    def step(self, dt: float, lights: Mapping[str, str] | None = None) -> float:
        """Advance by dt, and return the hardest braking of a car that follows the ego."""
        if self._events:
            self._begin_events()
        track, stops = self.track, halts(self.cars, self.track.lights, lights or {})
        braking = _step(self.cars, track.line, track.centre, self._ends, stops, self.time, dt)
        self.time += dt
        return braking

    def boxes(self) -> Floats:
        """Return the other cars in the map frame, as rows of BoxColumn. Ids count from 1."""
        out = np.empty((len(self.cars) - 1, len(BoxColumn)))
        _boxes(self.cars, self.track.line, out)
        return out

    def _begin_events(self) -> None:
        ego = self.cars[0]
        offset = abs(ego["d"] - self.track.lane_centre(self._first_lane, ego["s"]))
        for i, event in list(self._events):
            car = self.cars[i]
            gap = car["s"] - ego["s"] - 0.5 * (car["length"] + ego["length"])
            if self.time >= event.time and offset >= event.ego_offset and gap <= event.ego_gap:
                _begin(car, event)
                self._events.remove((i, event))
                self.last_event = self.time


def _begin(car: Record, event: Event) -> None:
    if event.acceleration:
        car["desired_speed"] = event.speed
        car["max_acceleration" if event.acceleration > 0.0 else "braking"] = abs(event.acceleration)
        car["max_braking"] = max(car["max_braking"], -event.acceleration)
    if event.lane != NO_LANE:
        car["lane"], car["next_look"] = event.lane, math.inf


def _records(track: Track, cars: Sequence[Car]) -> Records:
    records = np.zeros(len(cars), CAR)
    for name in (*TRAITS, "lane"):
        records[name] = [getattr(car, name) for car in cars]
    records["model"] = [MODELS.index(car.model) for car in cars]
    records["speed"][records["model"] == PARKED] = 0.0
    unset = np.isnan(records["desired_speed"])
    records["desired_speed"][unset] = records["speed"][unset]
    records["ghost"] = [car.ghost > 0 for car in cars]
    records["course"] = records["heading"]
    records["speed"], records["drift"] = (records["speed"] * f(records["heading"]) for f in (np.cos, np.sin))
    records["sway_phase"] = 2.4 * np.arange(len(cars))
    records["d"] = [track.lane_centre(car.lane, car.s) + car.offset for car in cars]
    records["d"] += records["wander"] * np.sin(records["sway_phase"])
    records["next_look"] = LOOK_PERIOD * (0.618 * np.arange(len(cars)) % 1.0)
    records["leader"] = NOBODY
    return records


@inline
def _station(line: Floats, s: float) -> int:
    return min(max(int(s), 0), len(line) - 2)


@inline
def _lane_centre(centre: Floats, car: Record, i: int) -> float:
    u = min(max(car.s - i, 0.0), 1.0)
    return centre[car.lane, i] + u * (centre[car.lane, i + 1] - centre[car.lane, i]) + car.offset


@inline
def _sway(car: Record, time: float) -> float:
    return car.wander * math.sin(math.tau * time / car.wander_period + car.sway_phase)


@inline
def _go_steadily(car: Record, curvature: float, time: float, dt: float) -> None:
    cos, sin = math.cos(car.course), math.sin(car.course)
    pace = car.speed / cos if abs(cos) > abs(sin) else car.drift / sin
    change = min(max(car.desired_speed - pace, -car.braking * dt), car.max_acceleration * dt)
    swaying = (_sway(car, time + dt) - _sway(car, time)) / dt if abs(cos) > abs(sin) and pace > 0.0 else 0.0
    car.s += (pace + 0.5 * change) * cos * dt / max(1.0 - curvature * car.d, 0.2)
    car.d += ((pace + 0.5 * change) * sin + swaying) * dt
    car.speed, car.drift = (pace + change) * cos, (pace + change) * sin + swaying
    if pace + change > 1e-3:
        car.heading = math.atan2(car.drift, car.speed)


@inline
def _claim_strip(car: Record, aim: float) -> None:
    half = 0.5 * (car.width * abs(math.cos(car.heading)) + car.length * abs(math.sin(car.heading)))
    car.right = min(car.d - half, aim - 0.5 * car.width)
    car.left = max(car.d + half, aim + 0.5 * car.width)


@inline
def _acceleration(cars: Records, i: int, lane_end: float, time: float, dt: float) -> float:
    car = cars[i]
    if car.model == LIU:
        return drivers.liu(cars, i, dt)
    gap, leader_speed = drivers.find_leader(cars, i, dt)
    wanted = drivers.follow(car, gap, leader_speed, dt)
    if lane_end < math.inf:
        wanted = min(wanted, drivers.idm(car, lane_end - car.s - 2.0 * car.length, 0.0))
    if car.stop_every > 0.0 and (time + car.stop_phase) % car.stop_every < car.stop_for:
        wanted = min(wanted, -car.braking)
    return max(wanted, -car.max_braking)


@inline
def _advance(car: Record, aim: float, curvature: float, dt: float) -> None:
    speed = max(car.speed + car.acceleration * dt, 0.0)
    car.acceleration = (speed - car.speed) / dt
    car.s += 0.5 * (car.speed + speed) * dt / max(1.0 - curvature * car.d, 0.2)
    car.speed = speed
    wanted = min(max(1.5 * (aim - car.d), -car.lateral_speed), car.lateral_speed)
    drift = min(max(wanted, car.drift - LATERAL_ACCELERATION * dt), car.drift + LATERAL_ACCELERATION * dt)
    car.drift = min(max(drift, -MAX_SLANT * speed), MAX_SLANT * speed)
    if speed > 0.0:
        turn = speed * dt / car.length  # its turning circle's radius is its length
        car.heading = min(max(math.atan2(car.drift, speed), car.heading - turn), car.heading + turn)
        car.drift = speed * math.tan(car.heading)
    car.d += car.drift * dt


@kernel
def _step(
    cars: Records, line: Floats, centre: Floats, ends: Floats, stops: Floats, time: float, dt: float
) -> float:
    for car in cars:
        keeps_lane = car.model != EGO and car.model != STEADY
        _claim_strip(car, _lane_centre(centre, car, _station(line, car.s)) if keeps_lane else car.d)
    for i in range(len(cars)):
        car = cars[i]
        at = _station(line, car.s)
        under_way = car.left - car.right > car.width + 0.6 and car.next_look < math.inf
        if car.model == MOBIL and (time >= car.next_look or under_way):
            car.lane, car.next_look = drivers.mobil(cars, i, centre[:, at], ends[:, at]), time + LOOK_PERIOD
            _claim_strip(car, _lane_centre(centre, car, at))
        if car.model < STEADY:
            car.acceleration = _acceleration(cars, i, ends[car.lane, at], time, dt)
            if stops[i] < math.inf:
                halting = drivers.idm(car, stops[i] - car.s - 0.5 * car.length, 0.0)
                car.acceleration = min(car.acceleration, max(halting, -car.max_braking))
    forced = 0.0
    for car in cars:
        at = _station(line, car.s)
        curvature = line[at + 1, 2] - line[at, 2]
        if car.model == STEADY:
            _go_steadily(car, curvature, time, dt)
        elif car.model < STEADY:
            _advance(car, _lane_centre(centre, car, at) + _sway(car, time), curvature, dt)
            if car.leader == 0:
                forced = max(forced, -car.acceleration)
    return forced


@kernel
def _move_ego(cars: Records, s: float, d: float, heading: float, speed: float) -> None:
    ego = cars[0]
    ego.s, ego.d, ego.heading = s, d, heading
    ego.speed, ego.drift = speed * math.cos(heading), speed * math.sin(heading)


@kernel
def _boxes(cars: Records, line: Floats, out: Floats) -> None:
    for i in range(1, len(cars)):
        car, box = cars[i], out[i - 1]
        x, y, heading = pose_on(line, car.s, car.d)
        box[BoxColumn.ID.value], box[BoxColumn.X.value], box[BoxColumn.Y.value] = i, x, y
        box[BoxColumn.YAW.value], box[BoxColumn.SPEED.value] = (
            heading + car.heading,
            math.hypot(car.speed, car.drift),
        )
        box[BoxColumn.LENGTH.value], box[BoxColumn.WIDTH.value] = car.length, car.width
