"""Track tables in the NGSIM and highD layouts, written from motions that are known in closed form."""

import csv
import math
from dataclasses import dataclass

import numpy as np

FOOT = 0.3048
LANE = 3.66  # m
US101, I80 = 1118846978900, 1113433134900  # ms: the clock time of frame 0
NGSIM = [
    *("Vehicle_ID", "Frame_ID", "Total_Frames", "Global_Time", "Local_X", "Local_Y", "Global_X", "Global_Y"),
    *("v_length", "v_Width", "v_Class", "v_Vel", "v_Acc", "Lane_ID", "O_Zone", "D_Zone", "Int_ID"),
    *("Section_ID", "Direction", "Movement", "Preceding", "Following", "Space_Headway", "Time_Headway"),
    "Location",
]
FREEWAY = NGSIM[:14] + NGSIM[20:24]
UPPER, LOWER = (8.5, 12.16, 15.82, 19.48), (24.0, 27.66, 31.32, 34.98)  # highD's markings, with y down
HIGHD_LENGTH = 420.0  # m


@dataclass(frozen=True)
class Car:
    """Its rear axle drives along a road, and never slips. Lane 1 is the leftmost."""

    id: int
    lane: int
    start: float  # m along the road when it appears
    speed: float  # m/s along the road
    acceleration: float = 0.0
    to_lane: int | None = None
    change: tuple[float, float] = (2.0, 6.0)  # s after it appears, in which it changes lane
    appears: float = 0.0
    seconds: float = 8.0
    length: float = 4.6
    width: float = 1.8
    kind: str = "Car"

    def pose(self, t, ahead=0.0):
        """Return s, d, yaw and speed of the point `ahead` of the centre. d is 0 at the road's left edge."""
        t = np.asarray(t) - self.appears
        begin, end = self.change
        phase = math.pi * np.clip((t - begin) / (end - begin), 0.0, 1.0)
        aside = LANE * (self.lane - (self.to_lane or self.lane))
        d = LANE * (0.5 - self.lane) + 0.5 * aside * (1.0 - np.cos(phase))
        drift = 0.5 * aside * np.sin(phase) * math.pi / (end - begin)
        s, onward = (
            self.start + (self.speed + 0.5 * self.acceleration * t) * t,
            self.speed + self.acceleration * t,
        )
        yaw, arm = np.arctan2(drift, onward), 0.3 * self.length + ahead
        return s + arm * np.cos(yaw), d + arm * np.sin(yaw), yaw, np.hypot(onward, drift)

    def frames(self, rate):
        return range(round(self.appears * rate), round((self.appears + self.seconds) * rate) + 1)


def traffic(seconds=8.0, per_lane=3, seed=0):
    """Return three lanes of cars at 10 to 16 m/s. The first of the middle lane moves left; one is a truck."""
    random, cars = np.random.default_rng(seed), []
    for lane in (1, 2, 3):
        for place in range(per_lane):
            speed, start = (
                18.0 - 2.5 * lane + random.uniform(-0.3, 0.3),
                20.0 + 35.0 * (per_lane - place) - 12 * lane,
            )
            extra = {(2, 0): {"to_lane": 1}, (3, 1): {"length": 12.0, "width": 2.5, "kind": "Truck"}}
            acceleration = random.uniform(-1.0, 1.0) / seconds
            cars.append(
                Car(
                    len(cars) + 1,
                    lane,
                    start,
                    speed,
                    acceleration,
                    seconds=seconds,
                    **extra.get((lane, place), {}),
                )
            )
    return cars


def ngsim_rows(cars, origin=US101, location="us-101", direction="", backward=False):
    """Return the rows of one period. Traffic that goes backward has falling Local_Y and negative Local_X."""
    rows, sense = [], -1 if backward else 1
    for car in cars:
        for frame in car.frames(10):
            s, d, _, speed = map(float, car.pose(frame / 10, ahead=0.5 * car.length))
            x, y = round(-sense * d / FOOT, 3), round((600.0 * backward + sense * s) / FOOT, 3)
            size = round(car.length / FOOT, 2), round(car.width / FOOT, 2)
            kind = {"Motorcycle": 1, "Car": 2, "Truck": 3}[car.kind]
            cells = [car.id, frame, len(car.frames(10)), origin + 100 * frame, x, y]
            cells += [round(6451000 + x, 3), round(1873000 + y, 3), *size, kind, round(speed / FOOT, 2)]
            cells += [round(car.acceleration / FOOT, 2), 1 + int(-d // LANE), "", "", "", "", direction, ""]
            rows.append(dict(zip(NGSIM, [*cells, 0, 0, 0.0, 0.0, location], strict=True)))
    return rows


def write_csv(path, rows, columns=None, cell=str, encoding="utf-8", delimiter=","):
    with open(path, "w", newline="", encoding=encoding) as file:
        writer, columns = csv.writer(file, delimiter=delimiter), columns or list(rows[0])
        writer.writerows([columns, *([cell(row[name]) for name in columns] for row in rows)])
    return path


def write_ngsim(path, cars):
    """Write one period of a freeway: as CSV, or between blanks and without a header if it is a .txt."""
    rows = ngsim_rows(cars)
    if path.suffix != ".txt":
        return write_csv(path, rows, FREEWAY)
    path.write_text("".join("".join(f"  {row[name]:>9}" for name in FREEWAY) + "\n" for row in rows))
    return path


def write_combined(path, rows):
    """Write rows as the download of all locations has them: shuffled, with commas between thousands."""
    shuffled = [rows[i] for i in np.random.default_rng(0).permutation(len(rows))]
    return write_csv(path, shuffled, cell=lambda value: value if isinstance(value, str) else f"{value:,}")


def write_highd(folder, lower, upper=(), number=1, rate=25, speed_limit=-1.0):
    """Write the three files of a recording, and return that of the tracks. Upper ids are raised by 100."""
    rows, vehicles = [], []
    for sense, cars in ((1, lower), (-1, upper)):
        for car in cars:
            key = car.id + 100 * (sense < 0)
            size = {"width": car.length, "height": car.width}
            vehicles.append({"id": key, **size, "class": car.kind, "drivingDirection": 2 if sense > 0 else 1})
            for frame in car.frames(rate):
                s, d, yaw, speed = map(float, car.pose(frame / rate))
                x, y = (s, LOWER[0] - d) if sense > 0 else (HIGHD_LENGTH - s, UPPER[-1] + d)
                row = {"frame": frame, "id": key, "x": x - car.length / 2, "y": y - car.width / 2, **size}
                row |= {
                    "xVelocity": sense * speed * math.cos(yaw),
                    "yVelocity": -sense * speed * math.sin(yaw),
                }
                row |= {"xAcceleration": sense * car.acceleration, "precedingId": 0}
                row["laneId"] = 1 + sum(marking < y for marking in UPPER + LOWER)
                rows.append({name: round(value, 2) for name, value in row.items()})
    site = {"id": number, "frameRate": rate, "locationId": 1, "speedLimit": speed_limit, "weekDay": "Tue"}
    site |= {"upperLaneMarkings": ";".join(map(str, UPPER)), "lowerLaneMarkings": ";".join(map(str, LOWER))}
    write_csv(folder / f"{number:02}_recordingMeta.csv", [site])
    write_csv(folder / f"{number:02}_tracksMeta.csv", vehicles)
    return write_csv(folder / f"{number:02}_tracks.csv", rows)
