"""Ties traffic lights to lanes where a map does not say outright which light holds for which."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable

from lcplan_ros.maps.graph import Road
from lcplan_ros.maps.lane import Lane, LightLine
from lcplan_ros.maps.polyline import wrap
from lcplan_ros.world.inputs import TriggerBox

_TURNING = 0.6  # rad by which a lane turns before it is no longer straight on
_BOX_DEPTH = 3.0  # m along the lane, of every box that CARLA generates
_SAME_PLACE, _SAME_WAY = 0.5, 0.5  # m and rad, for lanes that overlap where a junction begins


def turn_of(lane: Lane) -> str:
    """Return "left", "straight" or "right"."""
    turn = wrap(lane.heading(-1) - lane.heading(0))
    return "straight" if abs(turn) < _TURNING else "left" if turn > 0.0 else "right"


def with_boxes(road: Road, boxes: Iterable[TriggerBox]) -> tuple[Road, str]:
    """Return a road with these lights in the place of its own, and a complaint about any that miss it.

    A light holds for every lane of the carriageway that is nearest to its box, from the box's near edge.
    """
    lights: dict[Lane, list[LightLine]] = {lane: [] for lane in road.lanes}
    lost = []
    for box in boxes:
        lanes = _lanes_under(road, box) if math.isfinite(sum(box)) else []
        lost += [] if lanes else [str(box.id)]
        for lane in lanes:
            middle = lane.abreast_of(box.x, box.y)[0]
            lights[lane].append(LightLine(middle - 0.5 * _BOX_DEPTH, str(box.id)))
    complaint = f"the trigger boxes of these lights lie on no lane: {', '.join(lost)}" if lost else ""
    return Road(_copies(lights), road.stop_wait), complaint


def _lanes_under(road: Road, box: TriggerBox) -> list[Lane]:
    places = road.locate(box.x, box.y)
    lanes: dict[Lane, None] = {}
    for place in places:
        turned = wrap(place.lane.heading(place.point) - places[0].lane.heading(places[0].point))
        if place.misfit < places[0].misfit + _SAME_PLACE and abs(turned) < _SAME_WAY:
            lanes |= dict.fromkeys(road.section_of[place.lane].lanes)
    return list(lanes)


def _copies(lights: dict[Lane, list[LightLine]]) -> list[Lane]:
    new = {lane: dataclasses.replace(lane, lights=own) for lane, own in lights.items()}
    for lane in new.values():
        lane.left, lane.right = lane.left and new[lane.left], lane.right and new[lane.right]
        lane.successors = [new[after] for after in lane.successors]
        lane.predecessors = [new[before] for before in lane.predecessors]
    return list(new.values())
