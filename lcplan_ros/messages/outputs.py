"""The trajectory, the command and the status."""

from __future__ import annotations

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
from lcplan_ros.world.outputs import AS_DECLARED, Command, Point, Response, Signal, Status, Trajectory

_POINT = [column.name.lower() for column in Point]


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
