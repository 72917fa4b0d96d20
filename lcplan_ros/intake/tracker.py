"""Follows obstacles from message to message, in the map frame.

The filter's time constants come from the noise that it measures, so clean data passes without lag.
An id is a hint: a detection must also lie where its track was heading.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from lcplan_ros.intake.detections import LENGTH, SPEED, WIDTH, YAW, Detections, X, Y
from lcplan_ros.kernels.jit import inline, kernel
from lcplan_ros.world.arrays import Floats, Ints, Record, Records
from lcplan_ros.world.vehicle import clip

TRAIL = 26  # remembered states of each track
TRAIL_STEP = 0.09  # s between them, at least
STANDING_SPEED = 0.15  # m/s
CRAWL = 1.0  # m/s up to which a speed may be mere noise, as it is before the noise has been learnt
UNKNOWN_SPEED = 3.0  # m/s: the standard deviation of a speed that was never measured
NO_MATCH = -1
OF_POSITION, OF_SPEED, OF_YAW = range(3)  # the noises that are learnt
SPEED_SETTLING, YAW_SETTLING = 0.8, 6.0  # s of filtering, for each m/s and each rad of noise

FILTER = np.dtype(
    [("id", np.uint64), ("kind", np.int64), ("hits", np.int64), ("trail_count", np.int64)]
    + [("serial", np.int64)]
    + [(name, np.float64) for name in ("time", "x", "y", "yaw", "speed", "acceleration")]
    + [("slip", np.float64)]  # sideways speed that the reported heading does not explain
    + [(name, np.float64) for name in ("length", "width", "position_noise", "speed_noise")]
    + [(name, np.float64) for name in ("raw_x", "raw_y", "raw_speed", "raw_yaw", "raw_turning")]
    + [("last_moved", np.float64)]
    + [(name, np.float64) for name in ("yielding_odds", "behind_ego")]  # see interaction.py
    + [("trail", np.float64, (TRAIL, 5))]  # a ring of t, x, y, dx/dt, dy/dt
)


class Tracker:
    """Takes messages of up to `capacity` obstacles. Before each, `forget`, and `keep` at most `room`."""

    def __init__(self, capacity: int, memory: float) -> None:
        self.room, self._memory = 2 * capacity, memory  # for as many vanished as seen
        self._slots = np.zeros(self.room + capacity, FILTER)
        self._count = 0
        self._noise = np.zeros(3)
        self._frames = self._started = 0

    @property
    def filters(self) -> Records:
        return self._slots[: self._count]

    def clear(self) -> None:
        self._count = 0

    def forget(self, now: float) -> None:
        self._count = _forget(self.filters, now - self._memory)

    def remembered(self, now: float) -> Detections:
        """Return the tracks as a message would hold them."""
        filters = self.filters
        boxes = np.column_stack([filters[name] for name in ("x", "y", "yaw", "speed", "length", "width")])
        return Detections(now, filters["id"].copy(), boxes, filters["kind"].copy())

    def keep(self, chosen: Ints) -> None:
        self._slots[: len(chosen)] = self.filters[chosen]
        self._count = len(chosen)

    def update(self, frame: Detections) -> int | None:
        """Take in a message. Return the id of an obstacle that cannot be placed."""
        ids, boxes = frame.ids, frame.boxes
        match, surprises = np.empty(len(ids), np.int64), np.empty((len(self._noise), len(ids)))
        taken = np.zeros(self._count, np.bool_)
        measured = _associate(self.filters, frame.time, ids, boxes, match, taken, surprises)
        if measured:
            self._learn_noise(surprises[:, :measured])
        known = self._count
        self._count, lost = _absorb(
            self._slots, self._count, frame.time, ids, boxes, frame.kinds, match, self._noise
        )
        if new := self._count - known:
            self._slots["serial"][known : self._count] = self._started + 1 + np.arange(new)
            self._started += new
        return None if lost == NO_MATCH else int(ids[lost])

    def _learn_noise(self, surprises: Floats) -> None:
        """The median over all tracks is deaf to the few that really brake or swerve."""
        self._frames += 1
        middle = (surprises.shape[1] - 1) // 2
        surprises.partition(middle, axis=1)
        # The median absolute difference of two samples is 0.95 standard deviations.
        self._noise += (surprises[:, middle] / 0.95 - self._noise) / min(self._frames, 30)


@inline
def velocity(track: Record) -> tuple[float, float]:
    cos, sin = math.cos(track.yaw), math.sin(track.yaw)
    return track.speed * cos - track.slip * sin, track.speed * sin + track.slip * cos


@inline
def _miss(track: Record, time: float, box: Floats) -> float:
    """Return how far a detection lies from where a track should be, in gates."""
    dt = time - track.time
    dx, dy = box[X] - track.x, box[Y] - track.y
    gate = 1.5 + dt * (2.0 + 3.0 * track.speed_noise + 0.3 * abs(track.speed))
    if max(abs(dx), abs(dy)) > gate + dt * abs(track.speed):
        return math.inf
    vx, vy = velocity(track)
    return math.hypot(dx - vx * dt, dy - vy * dt) / gate


@inline
def _may_stand(track: Record) -> bool:
    return abs(track.speed) <= max(CRAWL, STANDING_SPEED + 3.0 * track.speed_noise)


@inline
def _alike(track: Record, time: float, box: Floats) -> bool:
    """Say whether a detection with another id may be a track, or is a neighbour that must not displace it."""
    dt = time - track.time
    if abs(abs(box[SPEED]) - abs(track.speed)) > 2.0 + 12.0 * dt + 4.0 * track.speed_noise:
        return False
    if not _may_stand(track):
        return True
    vx, vy = velocity(track)
    moved = (box[X] - track.x - vx * dt) ** 2 + (box[Y] - track.y - vy * dt) ** 2
    return moved < (0.5 * max(track.length, box[LENGTH]) + 0.2 + 6.0 * track.position_noise + dt**2) ** 2


@kernel
def _forget(tracks: Records, before: float) -> int:
    """Drop the tracks last seen before a time."""
    kept = 0
    for i in range(len(tracks)):
        if tracks[i].time >= before:
            if kept != i:
                tracks[kept] = tracks[i]
            kept += 1
    return kept


@kernel
def _associate(
    tracks: Records,
    time: float,
    ids: NDArray[np.uint64],
    boxes: Floats,
    match: Ints,
    taken: NDArray[np.bool_],
    surprises: Floats,
) -> int:
    """Match detections to tracks, by id and then by place. Return how many surprises are filled."""
    j = measured = 0
    for i in range(len(ids)):
        match[i] = NO_MATCH
        for _ in range(len(tracks)):  # starts after the last match: messages keep their order
            j = (j + 1) % len(tracks)
            same = tracks[j].id == ids[i] and not taken[j]
            if same and (math.isnan(boxes[i, X]) or _miss(tracks[j], time, boxes[i]) < 1.0):
                match[i], taken[j] = j, True
                break
    for i in range(len(ids)):
        if match[i] == NO_MATCH:
            least = 0.7
            for j in range(len(tracks)):
                free = not taken[j] and _alike(tracks[j], time, boxes[i])
                miss = _miss(tracks[j], time, boxes[i]) if free else math.inf
                if miss < least:
                    match[i], least = j, miss
        if match[i] != NO_MATCH:
            taken[match[i]] = True
            position, speed, yaw = _surprise(tracks[match[i]], time, boxes[i])
            if position + speed < math.inf:
                surprises[OF_POSITION, measured], surprises[OF_SPEED, measured] = position, speed
                surprises[OF_YAW, measured] = yaw
                measured += 1
    return measured


@inline
def _oriented(track: Record, box: Floats) -> tuple[float, float]:
    """Return the measured turn and speed, undoing a yaw that has flipped end for end."""
    if math.isnan(box[YAW]):
        return 0.0, math.copysign(box[SPEED], track.speed)
    turn = (box[YAW] - track.yaw + math.pi) % (2.0 * math.pi) - math.pi
    if abs(turn) <= 0.5 * math.pi:
        return turn, box[SPEED]
    # Some sensors flip the speed's sign with the yaw, and some do not. No car reverses at once.
    speed = math.copysign(box[SPEED], track.speed) if abs(track.speed) > 0.5 else -box[SPEED]
    return turn - math.copysign(math.pi, turn), speed


@inline
def _surprise(track: Record, time: float, box: Floats) -> tuple[float, float, float]:
    """Return how much a raw position, speed and yaw differ from what the last raw ones implied."""
    dt = time - track.time
    turn, speed = _oriented(track, box)
    moved = (box[X] - track.raw_x) * math.cos(track.yaw) + (box[Y] - track.raw_y) * math.sin(track.yaw)
    change = speed - track.raw_speed
    swerve = track.yaw + turn - track.raw_yaw - track.raw_turning * dt  # a steady turn is no noise
    return (
        abs(moved - 0.5 * (speed + track.raw_speed) * dt),
        min(abs(change), abs(change - track.acceleration * dt)),
        abs(swerve) / math.sqrt(3.0),  # three samples go into it, and two into the others
    )


@kernel
def _absorb(
    slots: Records,
    count: int,
    time: float,
    ids: NDArray[np.uint64],
    boxes: Floats,
    kinds: Ints,
    match: Ints,
    noise: Floats,
) -> tuple[int, int]:
    lost = NO_MATCH
    for i in range(len(ids)):
        if math.isnan(boxes[i, X]):
            lost = i if match[i] == NO_MATCH else lost  # with a track, it coasts
            continue
        track = slots[count if match[i] == NO_MATCH else match[i]]
        if match[i] == NO_MATCH:
            _start(track, time, boxes[i], noise)
            count += 1
        else:
            # What may stand and has a new id may be the neighbour, and not a step sideways.
            _correct(track, time, boxes[i], noise, track.id == ids[i] or not _may_stand(track))
        track.id, track.time = ids[i], time
        track.kind = kinds[i] or track.kind  # a class that is no longer given still holds
        track.raw_x, track.raw_y = boxes[i, X], boxes[i, Y]
        track.hits += 1
        if abs(track.speed) > STANDING_SPEED + 2.0 * track.speed_noise:
            track.last_moved = time
        vx, vy = velocity(track)
        remember(track, time, track.x, track.y, vx, vy)
    return count, lost


@inline
def _start(track: Record, time: float, box: Floats, noise: Floats) -> None:
    track.kind = track.hits = track.trail_count = 0
    track.x, track.y, track.yaw, track.speed = box[X], box[Y], box[YAW], box[SPEED]
    track.length, track.width = box[LENGTH], box[WIDTH]
    track.acceleration = track.slip = track.yielding_odds = track.behind_ego = 0.0
    track.position_noise, track.speed_noise = noise[OF_POSITION], noise[OF_SPEED]
    track.last_moved = time
    if math.isnan(box[YAW]):
        track.yaw = 0.0
        track.length = track.width = math.hypot(box[LENGTH], box[WIDTH])
    if math.isnan(box[YAW] + box[SPEED]):
        track.speed, track.speed_noise = 0.0, UNKNOWN_SPEED
    track.raw_speed, track.raw_yaw, track.raw_turning = track.speed, track.yaw, 0.0


@inline
def _across_gain(astray: float, noise: float) -> float:
    """Return Kalman's steady gain for a place that is carried this far astray from message to message."""
    return 2.0 * astray / (astray + math.hypot(astray, 2.0 * noise) + 1e-12)


@inline
def _correct(track: Record, time: float, box: Floats, noise: Floats, may_slip: bool) -> None:
    dt = time - track.time
    settled = dt / (dt + 6.0 * noise[OF_POSITION])
    young = 1.0 / (track.hits + 1)  # until the filter has settled, it takes the plain mean
    position_gain = max(settled, young)
    speed_gain = max(dt / (dt + SPEED_SETTLING * noise[OF_SPEED]), young)
    turn, measured = _oriented(track, box)
    track.raw_turning = (track.yaw + turn - track.raw_yaw) / dt
    track.raw_speed, track.raw_yaw = measured, track.yaw + turn
    unmeasured = math.isnan(measured)
    if unmeasured:  # then the positions must tell
        moved = (box[X] - track.raw_x) * math.cos(track.yaw) + (box[Y] - track.raw_y) * math.sin(track.yaw)
        measured, speed_gain = moved / dt, max(dt / (dt + 0.3), 1.0 / track.hits)

    turn *= min(speed_gain, max(dt / (dt + YAW_SETTLING * noise[OF_YAW]), young))
    before, heading = track.speed, track.yaw + 0.5 * turn
    expected = before + track.acceleration * dt
    track.speed = expected + speed_gain * (measured - expected)
    change = clip((track.speed - before) / dt, -12.0, 6.0)
    track.acceleration += dt / (dt + 0.08 + 1.5 * noise[OF_SPEED]) * (change - track.acceleration)
    track.yaw += turn

    cos, sin, ahead = math.cos(heading), math.sin(heading), 0.5 * (before + track.speed) * dt
    x = track.x + ahead * cos - track.slip * dt * sin
    y = track.y + ahead * sin + track.slip * dt * cos
    along, across = (box[X] - x) * cos + (box[Y] - y) * sin, (box[Y] - y) * cos - (box[X] - x) * sin
    if may_slip:
        track.slip += min(settled**2 / (2.0 - settled), dt / (dt + 0.15)) * across / dt
    across_gain = _across_gain(abs(ahead) * noise[OF_YAW], noise[OF_POSITION])
    along, across = position_gain * along, max(position_gain, across_gain) * across
    track.x, track.y = x + along * cos - across * sin, y + along * sin + across * cos

    # A box that shrinks may only be partly hidden, so it shrinks slowly.
    track.length = max(box[LENGTH], track.length - 2.0 * dt)
    track.width = max(box[WIDTH], track.width - 1.0 * dt)
    if math.isnan(box[YAW]):
        track.width = max(track.width, min(box[WIDTH] + 0.5, track.length))
    left = max(position_gain / (2.0 - position_gain), across_gain)  # the share of the noise's variance
    track.position_noise = noise[OF_POSITION] * math.sqrt(left)
    track.speed_noise = 0.5 if unmeasured else noise[OF_SPEED] * math.sqrt(speed_gain / (2.0 - speed_gain))


@inline
def remember(track: Record, time: float, x: float, y: float, vx: float, vy: float) -> None:
    if track.trail_count and time - track.trail[(track.trail_count - 1) % TRAIL, 0] < TRAIL_STEP:
        return
    row = track.trail[track.trail_count % TRAIL]
    row[0], row[1], row[2], row[3], row[4] = time, x, y, vx, vy
    track.trail_count += 1
