"""A road as JSON, exactly, so that a recorded bag carries its own map."""

from __future__ import annotations

import json
import math
from typing import Any

import numpy as np

from lcplan_ros.maps.graph import Road
from lcplan_ros.maps.lane import Lane, LightLine, check_length
from lcplan_ros.support.errors import InputError
from lcplan_ros.support.files import one_line

VERSION = 2  # 1 has no lights, lanelet ids or turns


def dumps(road: Road) -> str:
    number: dict[Lane | None, int] = {lane: i for i, lane in enumerate(road.lanes)}
    lanes = [
        {
            "centre": lane.centre.tolist(),
            "width": lane.width.tolist(),
            "exits": lane.exits.tolist(),
            "speed_limit": [None if math.isinf(limit) else limit for limit in lane.speed_limit.tolist()],
            "stops": lane.stops,
            "lights": lane.lights,
            "lanelet": lane.lanelet,
            "turn": lane.turn,
            "left": number.get(lane.left),
            "successors": [number[after] for after in lane.successors],
            "predecessors": [number[before] for before in lane.predecessors],
        }
        for lane in road.lanes
    ]
    return json.dumps(
        {"version": VERSION, "stop_wait": road.stop_wait, "lanes": lanes}, separators=(",", ":")
    )


def loads(text: str) -> Road:
    try:
        content = json.loads(text)
        if content["version"] > VERSION:
            raise ValueError("a later release wrote it")
        lanes = [_lane(entry) for entry in content["lanes"]]
        check_length(sum(lane.length for lane in lanes))
        for lane, entry in zip(lanes, content["lanes"], strict=True):
            lane.successors = [lanes[i] for i in entry["successors"]]
            lane.predecessors = [lanes[i] for i in entry["predecessors"]]
            if entry["left"] is not None:
                lane.put_right_of(lanes[entry["left"]])
        return Road(lanes, None if content["stop_wait"] is None else float(content["stop_wait"]))
    except (ValueError, TypeError, LookupError, RecursionError) as error:
        raise InputError(f"the recorded road cannot be read: {one_line(error)}") from error


def _lane(entry: dict[str, Any]) -> Lane:
    count = len(entry["centre"])
    limits = [math.inf if limit is None else limit for limit in entry["speed_limit"]]
    lane = Lane(
        np.array(entry["centre"], dtype=float).reshape(count, 2),
        np.array(entry["width"], dtype=float).reshape(count),
        np.array(entry["exits"]).astype(np.uint8).reshape(count),
        np.array(limits, dtype=float).reshape(count),
        stops=[float(stop) for stop in entry["stops"]],
        lights=[LightLine(float(at), str(name), str(turn)) for at, name, turn in entry.get("lights", ())],
        lanelet=None if entry.get("lanelet") is None else int(entry["lanelet"]),
        turn=int(np.sign(entry.get("turn", 0))),
    )
    if not lane.length > 0.0:
        raise ValueError("a lane has no length")
    return lane
