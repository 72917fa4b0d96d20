"""The trajectory, the command and the status."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from lcplan_ros.messages.common import (
    Fields,
    Message,
    read_row,
    read_table,
    row_fields,
    seconds,
    table_fields,
)
from lcplan_ros.support.errors import InputError
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.outputs import (
    AS_DECLARED,
    Candidate,
    Command,
    Deliberation,
    Point,
    Response,
    Signal,
    Status,
    Trajectory,
)

_POINT = [column.name.lower() for column in Point]
_CANDIDATE = ("side", "cost", "chosen")


def trajectory_fields(header: Fields, trajectory: Trajectory) -> Fields:
    return {
        "header": header,
        "points": table_fields(_POINT, trajectory.points),
        "branch_time": trajectory.branch_time,
        "escape": table_fields(_POINT, trajectory.escape),
        "turn_signal": int(trajectory.signal),
    }


def read_trajectory(message: Message) -> Trajectory:
    return Trajectory(
        stamp=seconds(message.header.stamp),
        points=read_table(message.points, _POINT),
        branch_time=message.branch_time,
        escape=read_table(message.escape, _POINT),
        signal=_signal(message.turn_signal),
    )


def command_fields(header: Fields, command: Command) -> Fields:
    return {
        "header": header,
        "acceleration": command.acceleration,
        "speed": command.speed,
        "steering_angle": command.steering_angle,
        "turn_signal": int(command.signal),
        "reason": command.reason,
    }


def read_command(message: Message) -> Command:
    return Command(
        time=seconds(message.header.stamp),
        acceleration=message.acceleration,
        speed=message.speed,
        steering_angle=message.steering_angle,
        signal=_signal(message.turn_signal),
        reason=message.reason,
    )


def _signal(code: int) -> Signal:
    return Signal(code) if code < len(Signal) else Signal.NONE


def response_fields(response: Response) -> Fields:
    """Return a Table of one row."""
    return row_fields(response._asdict())


def read_response(message: Message) -> Response:
    row = read_row(message)
    response = Response._make(row.get(name, default) for name, default in AS_DECLARED._asdict().items())
    if not (0.1 <= response.braking <= 1.0 and all(0.0 <= lag <= 2.0 for lag in response[1:3])):
        raise InputError(f"{response} is no vehicle's")
    return response._replace(engaging=bool(response.engaging))


def status_fields(header: Fields, status: Status) -> Fields:
    return {
        "header": header,
        "state": status.state,
        "reason": status.reason,
        "refusal": status.refusal,
        "costs": row_fields(status.costs),
        "valid_particles": status.valid_particles,
        "iterations": status.iterations,
        "plan_ms": status.plan_ms,
    }


def read_status(message: Message) -> Status:
    return Status(
        state=message.state,
        reason=message.reason,
        refusal=message.refusal,
        costs=read_row(message.costs),
        valid_particles=message.valid_particles,
        iterations=message.iterations,
        plan_ms=message.plan_ms,
    )


def deliberation_fields(header: Fields, weighed: Deliberation, predictions: Mapping[int, Floats]) -> Fields:
    candidates = weighed.candidates
    terms = list(candidates[0].terms) if candidates else []

    def table(columns: Sequence[str], rows: Sequence[Any]) -> Fields:
        return table_fields(columns, rows if len(rows) else np.empty((0, len(columns))))

    return {
        "header": header,
        "names": [candidate.name for candidate in candidates],
        "refusals": [candidate.refusal for candidate in candidates],
        "candidates": table(_CANDIDATE, [(it.side, it.cost, it.chosen) for it in candidates]),
        "terms": table(terms, [list(candidate.terms.values()) for candidate in candidates]),
        "paths": table("xy", [candidate.path for candidate in candidates]),
        "followers": np.array(list(weighed.beliefs), np.uint64),
        "beliefs": np.array(list(weighed.beliefs.values()), float),
        "predicted": np.array(list(predictions), np.uint64),
        "predictions": table("txy", list(predictions.values())),
    }


def read_deliberation(message: Message) -> tuple[Deliberation, dict[int, Floats]]:
    names, rows = list(message.terms.columns), read_table(message.candidates, _CANDIDATE).tolist()
    terms = (dict(zip(names, row, strict=True)) for row in read_table(message.terms, names).tolist())
    columns = zip(message.names, rows, terms, read_table(message.paths, "xy"), message.refusals, strict=True)
    candidates = [
        Candidate(name, int(side), cost, own, path, bool(chosen), refusal)
        for name, (side, cost, chosen), own, path, refusal in columns
    ]
    beliefs = dict(zip(map(int, message.followers), map(float, message.beliefs), strict=True))
    predictions = dict(zip(map(int, message.predicted), read_table(message.predictions, "txy"), strict=True))
    return Deliberation(candidates, beliefs), predictions
