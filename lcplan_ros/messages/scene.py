"""What passes between the nodes: the Scene and the Predictions."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from lcplan_ros.messages.common import Fields, Message, read_row, read_table, row_fields, table_fields
from lcplan_ros.world.arrays import Floats, Ints, Records
from lcplan_ros.world.corridor import SPACING, Corridor
from lcplan_ros.world.inputs import EgoState
from lcplan_ros.world.scene import MANOEUVRE, NO_LIGHT, TRACK, Predictions, Scene
from lcplan_ros.world.vehicle import State

_STATION = ("x", "y", "heading", "curvature", "speed_limit", "light")  # 1 + a Light, at its stop line
_LANE = ("centre", "width", "exits")
_MOTION = ("s", "d", "speed", "drift")
_FORECAST = (*_MOTION, "sigma_s", "sigma_d")
_EGO = [field.name for field in dataclasses.fields(EgoState)]
# Every plain number in a Scene travels in one row, so that a new one needs no new layout.
_NUMBERS: dict[Any, type] = {"float": float, "int": int, "bool": bool}
_SITUATION = {f.name: _NUMBERS[f.type] for f in dataclasses.fields(Scene) if f.type in _NUMBERS}


def scene_fields(header: Fields, scene: Scene) -> Fields:
    corridor = scene.corridor
    return {
        "header": header,
        "fault": scene.fault,
        "warning": scene.warning,
        "motive": scene.motive,
        "situation": row_fields(
            {name: getattr(scene, name) for name in _SITUATION} | {"further": len(scene.further)}
        ),
        "ego": table_fields(_EGO, [getattr(scene.ego, name) for name in _EGO]),
        "state": table_fields(State._fields, scene.state),
        "stations": table_fields(
            _STATION, np.column_stack([corridor.line, corridor.speed_limit, _lights_column(scene)])
        ),
        "lanes": table_fields(_LANE, np.stack([corridor.centre, corridor.width, corridor.exits], axis=-1)),
        "stop_lines": corridor.stop_lines,
        "leave_by": corridor.leave_by,
        "ids": scene.every_id,
        "tracks": _records_fields(scene.every_track),
        "history": table_fields(_MOTION, scene.history, np.float32),
    }


def _lights_column(scene: Scene) -> Floats:
    column = np.zeros(len(scene.corridor.line))
    if scene.lights:
        column[_stations_of_lines(scene.corridor)] = np.subtract(scene.lights, NO_LIGHT)
    return column


def _stations_of_lines(corridor: Corridor) -> Ints:
    return np.clip(corridor.stop_lines / SPACING, 0, len(corridor.line) - 1).astype(np.int64)


def read_scene(message: Message) -> Scene:
    stations = read_table(message.stations, _STATION)
    corridor = _read_corridor(message, stations)
    lights = stations[_stations_of_lines(corridor), -1] + NO_LIGHT
    situation = read_row(message.situation)
    ids, tracks = np.array(message.ids, np.uint64), _read_records(message.tracks, TRACK)
    attended = len(tracks) - int(situation.get("further", 0))
    return Scene(
        fault=message.fault,
        warning=message.warning,
        motive=message.motive,
        ego=EgoState(*read_table(message.ego, _EGO).tolist()),
        state=State(*read_table(message.state, State._fields).tolist()),
        corridor=corridor,
        lights=tuple(map(int, lights)),
        ids=ids[:attended],
        tracks=tracks[:attended],
        further_ids=ids[attended:],
        further=tracks[attended:],
        history=read_table(message.history, _MOTION),
        **{name: kind(situation[name]) for name, kind in _SITUATION.items() if name in situation},
    )


def _read_corridor(message: Message, stations: Floats) -> Corridor:
    lanes = read_table(message.lanes, _LANE)
    return Corridor(
        line=stations[:, :4].copy(),
        centre=lanes[..., 0].copy(),
        width=lanes[..., 1].copy(),
        exits=lanes[..., 2].astype(np.uint8),
        speed_limit=stations[:, 4].copy(),
        stop_lines=np.array(message.stop_lines, np.float64),
        leave_by=np.array(message.leave_by, np.float64),
    )


def predictions_fields(header: Fields, predictions: Predictions) -> Fields:
    return {
        "header": header,
        "scene": scene_fields(header, predictions.scene),
        "manoeuvres": _records_fields(predictions.manoeuvres),
        "paths": table_fields(_MOTION, predictions.paths, np.float32),
        "forecasts": table_fields(_FORECAST, predictions.forecasts, np.float32),
    }


def read_predictions(message: Message) -> Predictions:
    return Predictions(
        scene=read_scene(message.scene),
        manoeuvres=_read_records(message.manoeuvres, MANOEUVRE),
        paths=read_table(message.paths, _MOTION),
        forecasts=read_table(message.forecasts, _FORECAST),
    )


def _records_fields(records: Records) -> Fields:
    names = records.dtype.names or ()
    return table_fields(names, np.ascontiguousarray(records).view(np.float64).reshape(-1, len(names)))


def _read_records(table: Message, dtype: np.dtype[Any]) -> Records:
    return read_table(table, dtype.names or ()).reshape(-1).view(dtype)
