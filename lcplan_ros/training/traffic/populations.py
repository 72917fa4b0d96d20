"""Who drives in a training episode. Every range is wider than that of the benchmark suites."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from lcplan_ros.sim.scenario import Car, Event

Random = np.random.Generator
SPACINGS = (2.0, 3.2, 5.0)  # mean time between cars, in s: heavy, moderate and free traffic
STREAM = 13  # cars in a lane
MIDSTREAM = range(5, 8)  # those of them whose place the ego may take


@dataclass(frozen=True)
class Population:
    lanes: int
    lane_width: float
    ego: Car
    cars: list[Car]
    wander: float = 0.0  # m/s² of unsteadiness
    reaction: float = 0.0  # s by which drivers are late
    wobble: float = 0.0  # m/s by which their speed swings


def jam(random: Random) -> Population:
    """A queue at walking pace, cooperative to selfish, beside a blocked or a queueing lane."""
    target, cooperative, stopping = (
        int(random.integers(2)),
        random.choice([0.1, 0.5, 0.9]),
        random.uniform(0, 0.4),
    )
    widest, fastest, mixed = random.uniform(2.0, 7.0), random.uniform(4.0, 8.0), random.random() < 0.3

    def queue(lane: int, head: float, count: int) -> list[Car]:
        cars = []
        for _ in range(count):
            car = replace(
                _driver(random, lane, random.uniform(1.0, 2.0), mixed),
                desired_speed=random.uniform(2.0, fastest),
                max_acceleration=random.uniform(1.0, 3.5),
                notice=notice(random, cooperative),
            )
            cars.append(_stop_and_go(random, replace(car, s=head - car.length / 2), stopping))
            head -= car.length + random.uniform(0.4, widest)
        return cars

    cars = queue(target, random.uniform(20.0, 90.0), 30)
    if random.random() < 0.6:
        cars.append(Car(1 - target, random.uniform(15.0, 60.0), model="parked"))
    else:
        cars += queue(1 - target, -5.0, 5) + [car for car in queue(1 - target, 50.0, 8) if car.s > 7.0]
    unsteady = random.random() < 0.2
    return Population(2, _width(random), _ego(random, 1 - target, 1.5), cars, 0.3 * unsteady, 0.3)


def stream(random: Random) -> Population:
    """A flowing stream at its steady gaps, from walking pace to 28 m/s, beside an empty lane."""
    lane, width, mixed = int(random.integers(2)), _width(random), random.random() < 0.7
    speed, cooperative, swaying = 2.0 + 26.0 * random.random() ** 1.3, random.random(), random.random() < 0.6
    cars: list[Car] = []
    s, looseness = 0.0, random.uniform(1.0, 1.5)
    for _ in range(STREAM):
        car = replace(_driver(random, lane, speed, mixed), headway=random.uniform(0.7, 1.8))
        s -= car.length + (car.jam_gap + car.headway * speed) * random.uniform(1.0, looseness)
        car = replace(
            car,
            s=s + car.length / 2,
            desired_speed=speed * (random.uniform(1.2, 2.0) if cars else 1.0),
            max_braking=random.uniform(5.0, 9.0),
            notice=notice(random, cooperative),
            reaction=random.uniform(0.0, 0.7),
            wander=swaying * min(random.uniform(0.0, 0.4), 0.5 * (width - car.width)),
            wander_period=random.uniform(5.0, 16.0),
        )
        cars.append(car)
    ego = replace(_ego(random, 1 - lane, speed), s=random.uniform(cars[7].s, cars[4].s))
    return Population(2, width, ego, cars)


def liu_stream(random: Random) -> Population:
    """Even streams of the drivers of Liu et al., who brake only to avoid a crash."""
    lane, speed, spacing = int(random.integers(2)), random.uniform(0.4, 6.0), random.uniform(7.5, 15.0)
    driver = Car(speed=speed, model="liu", max_acceleration=random.uniform(1.0, 3.0), max_braking=5.0)
    phase = random.uniform(0.0, spacing)
    cars = [replace(driver, lane=1 - lane, s=phase + i * spacing) for i in range(-16, 9)]
    cars += [replace(driver, lane=lane, s=i * spacing) for i in range(-5, 7) if i]
    return Population(2, _width(random), _ego(random, lane, speed), cars)


def motorway(random: Random) -> Population:
    """IDM and MOBIL at three densities and up to 35 m/s. A few drivers brake hard or close a gap."""
    speed, spacing = random.uniform(6.0, 29.0), random.choice(SPACINGS)
    cars = []
    for car in _streams(random, 3, speed, lambda: 5.0 + speed * spacing * random.uniform(0.6, 1.3)):
        car = replace(car, model="mobil", desired_speed=min(speed * random.uniform(0.9, 1.55), 35.0))
        rate = random.choice([random.uniform(-5.0, -1.0), 2.0])
        surprise = Event(
            random.uniform(0.0, 25.0), acceleration=rate, speed=speed * (0.5 if rate < 0 else 1.2)
        )
        cars.append(replace(car, events=(surprise,)) if random.random() < 0.03 else car)
    return Population(3, _width(random), _seat_ego(random, cars, MIDSTREAM), cars)


def human_freeway(random: Random) -> Population:
    """Dense traffic of late and unsteady drivers, each content with a gap of their own, in waves."""
    speed = random.uniform(4.0, 17.0)
    cars = _streams(random, 3, speed, lambda: 7.0 + speed * random.lognormal(0.2, 0.5))
    for i, car in enumerate(cars):
        room = cars[i - 1].s - car.s - 0.5 * (cars[i - 1].length + car.length) - car.jam_gap
        cars[i] = replace(
            car,
            model="mobil" if random.random() < 0.1 else "idm",
            headway=float(np.clip(room / speed * random.uniform(0.7, 1.1), 0.4, 5.0)),
            desired_speed=speed + random.uniform(10.0, 20.0),
            max_acceleration=random.uniform(0.8, 2.0),
            offset=random.normal(0.0, 0.35),
            change_gain=0.4,
        )
    for head in range(0, len(cars), STREAM):
        rates = random.choice([-1.0, 1.0], 5) * random.uniform(0.3, 1.4, 5)
        times = np.cumsum(random.uniform(0.0, 8.0, 5))
        speeds = np.maximum(speed + np.cumsum(4.0 * rates + 1.0), 0.0)
        events = tuple(
            Event(t, acceleration=a, speed=v) for t, a, v in zip(times, rates, speeds, strict=True)
        )
        cars[head] = replace(cars[head], desired_speed=speed, events=events)
    wander, reaction, wobble = random.uniform([0.15, 0.2, 0.0], [0.5, 0.7, 0.8])
    return Population(3, _width(random), _seat_ego(random, cars, MIDSTREAM), cars, wander, reaction, wobble)


def queue_end(random: Random) -> Population:
    """Cars that come up at speed to others that stand or crawl. Most hold their speed and brake late."""
    speed, mixed, cars = random.uniform(3.0, 22.0), random.random() < 0.6, []
    for lane in range(3):
        crawl = random.choice([0.0, random.uniform(0.05, 0.6) * speed], p=[0.6, 0.4])
        s = 10.0 + speed * (speed / 8.0 + random.uniform(3.0, 10.0))
        cars.append(replace(_driver(random, lane, crawl, mixed), s=s, model="steady" if crawl else "parked"))
        s = 0.0
        for _ in range(4):
            car = _driver(random, lane, speed * random.uniform(0.85, 1.15), mixed)
            late = replace(
                car, model="gipps", braking=random.uniform(1.5, 5.0), headway=random.uniform(0.6, 1.5)
            )
            cars.append(replace(late if random.random() < 0.7 else car, s=s, max_braking=9.0))
            s -= 12.0 + speed * random.uniform(1.5, 4.0)
    ego = _seat_ego(random, cars, range(1, 4))
    return Population(3, _width(random), ego, cars, 0.2 * (random.random() < 0.5), 0.2, 0.3)


def notice(random: Random, cooperative: float) -> float:
    """Return how near its path a driver begins to heed the ego. So large a share of drivers is kind."""
    if random.random() >= cooperative:
        return random.uniform(0.0, 0.45)
    return random.uniform(0.45, 1.0) if random.random() < 0.2 else random.uniform(0.9, 1.5)


def _streams(random: Random, lanes: int, speed: float, spacing: Callable[[], float]) -> list[Car]:
    cars, mixed = [], random.random() < 0.6
    for lane in range(lanes):
        s, pace = 0.0, speed * random.uniform(0.9, 1.1)
        for _ in range(STREAM):
            car = _driver(random, lane, pace + random.uniform(-0.7, 0.7), mixed)
            s -= spacing() + (car.length - 4.0)
            cars.append(replace(car, s=s + (car.length - 4.0) / 2))
    return cars


def _seat_ego(random: Random, cars: list[Car], seats: range) -> Car:
    """Take a car out of one of three equally full lanes, and return an ego in its place."""
    head = len(cars) // 3 * int(random.integers(3))
    seat = cars.pop(head + int(random.integers(seats.start, seats.stop)))
    return replace(_ego(random, seat.lane, seat.speed), s=seat.s)


def _driver(random: Random, lane: int, speed: float, mixed_sizes: bool) -> Car:
    length, width = (random.uniform(3.6, 5.4), random.uniform(1.6, 2.1)) if mixed_sizes else (4.0, 1.8)
    if mixed_sizes and random.random() < 0.04:
        length, width = random.uniform(7.0, 15.0), 2.5
    return Car(
        lane,
        speed=speed,
        length=length,
        width=width,
        headway=random.uniform(0.9, 2.1),
        jam_gap=random.uniform(0.9, 3.1),
        max_acceleration=random.uniform(0.8, 2.5),
        braking=random.uniform(1.4, 2.8),
        notice=random.uniform(0.1, 1.3),
        politeness=random.uniform(0.0, 0.6),
        change_gain=random.uniform(0.1, 0.4),
        safe_braking=random.uniform(1.5, 3.5),
        lateral_speed=random.uniform(0.6, 1.5),
    )


def _stop_and_go(random: Random, car: Car, chance: float) -> Car:
    if random.random() >= chance:
        return car
    period = random.uniform(6.0, 22.0)
    return replace(
        car, stop_every=period, stop_for=random.uniform(1.5, 5.0), stop_phase=random.uniform(0, period)
    )


def _ego(random: Random, lane: int, speed: float) -> Car:
    length = random.choice([4.0, random.uniform(3.4, 5.2), random.uniform(5.2, 10.0)], p=[0.4, 0.45, 0.15])
    width = min(1.0 + 0.2 * length, 2.5)
    keen = Car(lane, speed=speed, length=length, width=width, max_acceleration=2.5, braking=3.0)
    return replace(keen, desired_speed=1.4 * speed + 4.0, headway=random.uniform(0.3, 1.0), jam_gap=0.6)


def _width(random: Random) -> float:
    return float(random.choice([3.5, round(random.uniform(3.0, 4.0), 1)]))
