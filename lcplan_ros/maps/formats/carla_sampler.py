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
    if job["left_hand"] and not hasattr(carla.Waypoint, "is_rht"):
        sys.exit("left-hand traffic needs carla 0.9.16 or later")
    world = carla.Map("map", job["text"])
    known = {tuple(lane["key"]) for lane in job["lanes"]}
    Path(job["result"]).write_text(json.dumps([_sample(world, lane, known) for lane in job["lanes"]]))


def _sample(world: Any, lane: dict[str, Any], known: set[tuple[int, ...]]) -> dict[str, Any]:
    road, _, number = lane["key"]
    waypoints = [world.get_waypoint_xodr(road, number, s) for s in lane["s"]]
    if any(waypoint is None for waypoint in waypoints):
        sys.exit(f"a lane of road {lane['name']} has no geometry")
    places = [waypoint.transform.location for waypoint in waypoints]
    # CARLA's y axis points the other way.
    rows = [(at.x, -at.y, waypoint.lane_width) for at, waypoint in zip(places, waypoints, strict=True)]
    return {"rows": rows, "successors": _successors(waypoints[-1], known)}


def _successors(last: Any, known: set[tuple[int, ...]]) -> list[tuple[int, ...]]:
    """Look just past a lane's end, and a little further to pass sections too short to be lanes."""
    found: set[tuple[int, ...]] = set()
    for distance in (0.05, 0.15, 0.4):
        keys = {(after.road_id, after.section_id, after.lane_id) for after in last.next(distance)}
        found |= keys & known
        if keys <= known:
            break
    return sorted(found)


if __name__ == "__main__":
    main()
