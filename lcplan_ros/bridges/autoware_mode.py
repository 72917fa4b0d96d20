"""Whether Autoware's gate obeys the stack, and what to send it while the controller does not."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from lcplan_ros.bridges.autoware_path import pulls_away
from lcplan_ros.config import Config
from lcplan_ros.messages.common import Message, slope_of, yaw_of
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.outputs import Command, Point, sample

STANDING = 0.05  # m/s
HOLD = 1.5  # m/s² of braking that keeps a car at rest, as the gate's own does
START_REQUEST = 0.1  # m/s; with less than 0.01 in the command, the gate stays paused and the gear in park
STEERING_LEAD = 0.3  # s beyond the vehicle's lag. A plan begins with the wheels as they are.
GRAVITY = 9.81  # m/s²
STEEPEST = 0.1  # rad of pitch that is made up for, as by Autoware's follower

_STOP, _AUTONOMOUS = 1, 2  # of OperationModeState
_OBEYING, _PEDALS_ONLY = 1, 3  # of ControlModeReport
_NORMAL = 1  # of MrmState


@dataclass
class Authority:
    """Feed it Autoware's three reports. The vehicle's own is the first to tell of a takeover."""

    mode: int | None = None
    enabled: bool = False
    in_transition: bool = False
    control_mode: int = _OBEYING
    emergency: bool = False
    displaced: bool = False  # another node writes to the gate

    def on_operation_mode(self, message: Message) -> None:
        self.mode, self.enabled = message.mode, message.is_autoware_control_enabled
        self.in_transition = message.is_in_transition

    def on_control_mode(self, message: Message) -> None:
        self.control_mode = message.mode

    def on_mrm_state(self, message: Message) -> None:
        """The gate carries out only the emergency stop. For the gentler ones, `stand_by` has to brake."""
        self.emergency = message.state > _NORMAL

    @property
    def _driverless(self) -> bool:
        return self.enabled and self.control_mode == _OBEYING

    @property
    def has_the_pedals(self) -> bool:
        """Whether the speed is up to the gate, as it still is when the driver takes only the wheel."""
        return (self._driverless or self.control_mode == _PEDALS_ONLY) and self.mode in (_STOP, _AUTONOMOUS)

    @property
    def engaged(self) -> bool:
        return self._driverless and self.mode == _AUTONOMOUS and not (self.emergency or self.displaced)


def stand_by(
    config: Config, t: float, speed: float, steering: float, plan: Floats | None, braking: bool
) -> Command:
    """Return a command that keeps to the plan's path, or else holds the wheels where they are.

    The gate goes on passing the steering while it stops the car by itself.
    """
    if not speed > STANDING:
        return Command(t, -HOLD, 0.0, steering)
    if plan is not None:
        vehicle = config.vehicle
        row = sample(plan, t + STEERING_LEAD + vehicle.delay + vehicle.steer_lag)
        steering = math.atan(row[Point.CURVATURE] * vehicle.wheelbase)
    return (
        Command(t, -config.control.stop_braking, 0.0, steering)
        if braking
        else Command(t, 0.0, speed, steering)
    )


def for_the_gate(command: Command, speed: float, plan: Floats | None) -> Command:
    """Return the controller's command so that the gate lets a standing car go, or holds it."""
    if speed > STANDING:
        return command
    going = command.acceleration > 0.0 or (plan is not None and pulls_away(plan, command.time))
    if going and not command.reason:
        return replace(command, speed=max(command.speed, START_REQUEST))
    return replace(command, acceleration=min(command.acceleration, -HOLD), speed=0.0)


def on_the_slope(command: Command, orientation: Message) -> Command:
    """Add what gravity takes, as Autoware's vehicles expect. Stopping uphill, the car keeps its brakes."""
    yaw, (along_x, along_y) = yaw_of(orientation), slope_of(orientation)
    pitch = math.atan(along_x * math.cos(yaw) + along_y * math.sin(yaw)) if math.isfinite(yaw) else 0.0
    pitch = min(max(pitch, -STEEPEST), STEEPEST if command.speed > 0.0 else 0.0)
    return replace(command, acceleration=command.acceleration + GRAVITY * math.sin(pitch))
