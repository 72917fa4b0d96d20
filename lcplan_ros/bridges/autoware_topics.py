"""The topics of Autoware's planning and follower, for a stack that takes their place."""

from __future__ import annotations

from typing import NamedTuple

from lcplan_ros.support.errors import InputError


class Topic(NamedTuple):
    kind: str
    name: str


OPERATION_MODE = Topic("autoware_adapi_v1_msgs/OperationModeState", "/api/operation_mode/state")
MRM_STATE = Topic("autoware_adapi_v1_msgs/MrmState", "/system/fail_safe/mrm_state")
CONTROL_MODE = Topic("autoware_vehicle_msgs/ControlModeReport", "/vehicle/status/control_mode")
STEERING = Topic("autoware_vehicle_msgs/SteeringReport", "/vehicle/status/steering_status")
ROUTE = Topic("autoware_planning_msgs/LaneletRoute", "/planning/mission_planning/route")
INPUTS = (OPERATION_MODE, MRM_STATE, CONTROL_MODE, STEERING, ROUTE)

CONTROL = Topic("autoware_control_msgs/Control", "/control/trajectory_follower/control_cmd")
INDICATORS = Topic("autoware_vehicle_msgs/TurnIndicatorsCommand", "/planning/turn_indicators_cmd")
HAZARDS = Topic("autoware_vehicle_msgs/HazardLightsCommand", "/planning/hazard_lights_cmd")
TRAJECTORY = Topic("autoware_planning_msgs/Trajectory", "/planning/trajectory")
PREDICTED = Topic(
    "autoware_planning_msgs/Trajectory", "/control/trajectory_follower/lateral/predicted_trajectory"
)
OUTPUTS = (CONTROL, INDICATORS, HAZARDS, TRAJECTORY, PREDICTED)

PAST_THE_GATE = "/control/command/"


def check_before_the_gate(topic: str) -> None:
    if topic.startswith(PAST_THE_GATE):
        raise InputError(
            f"{topic} is the output of Autoware's gate, and is never written: it reads {CONTROL.name}"
        )
