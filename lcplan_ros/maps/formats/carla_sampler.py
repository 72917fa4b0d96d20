"""Samples OpenDRIVE lanes with CARLA's library. Runs as a process of its own.

The library ends the whole process on some malformed maps, and it takes memory that a node would
never get back. Standard input holds the job as JSON; the result goes to the file that it names.
"""

from __future__ import annotations

import json
import sys
from pathlib import Path
from typing import Any


def main() -> None:
    import carla

    job = json.load(sys.stdin)
    world = carla.Map("map", job["text"])
    Path(job["result"]).write_text(json.dumps([_sample(world, lane) for lane in job["lanes"]]))


def _sample(world: Any, lane: dict[str, Any]) -> list[tuple[float, float, float]]:
    """Return rows of x, y and width."""
    waypoints = [world.get_waypoint_xodr(lane["road"], lane["lane"], s) for s in lane["s"]]
    if any(waypoint is None for waypoint in waypoints):
        sys.exit(f"{lane['name']} has no geometry")
    places = [waypoint.transform.location for waypoint in waypoints]
    # CARLA's y axis points the other way.
    return [(at.x, -at.y, waypoint.lane_width) for at, waypoint in zip(places, waypoints, strict=True)]


if __name__ == "__main__":
    main()
