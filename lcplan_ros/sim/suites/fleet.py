"""The vehicles that suites draw: the ego's `vehicle` settings, and the bodies of the others."""

from __future__ import annotations

from typing import Any, NamedTuple

EGOS: dict[str, dict[str, float]] = {
    "small car": {"length": 3.6, "width": 1.65, "wheelbase": 2.35, "max_steer": 0.65, "mass": 1050.0},
    "saloon": {"length": 4.9, "width": 1.9, "wheelbase": 2.9, "mass": 1750.0, "yaw_inertia": 3000.0},
    "bus": {
        "length": 12.0,
        "width": 2.5,
        "wheelbase": 6.0,
        "max_steer": 0.75,
        "max_acceleration": 1.5,
        "max_braking": 6.0,
        "mass": 12000.0,
        "yaw_inertia": 110000.0,
        "front_stiffness": 250000.0,
        "rear_stiffness": 300000.0,
    },
}


class Make(NamedTuple):
    """These are the names of `Car`."""

    length: float
    width: float
    classification: str = "unknown"


CAR, VAN, LORRY = Make(4.5, 1.8, "car"), Make(5.9, 2.05, "car"), Make(12.0, 2.5, "truck")
CONE, PEDESTRIAN, CYCLIST = Make(0.3, 0.3), Make(0.5, 0.5, "pedestrian"), Make(1.8, 0.6, "bicycle")


def made(make: Make) -> dict[str, Any]:
    return make._asdict()
