"""The wire layouts of the CARLA, Ackermann and Autoware messages, for bags that carry none.

Constants are left out, since they are not on the wire.
"""

from __future__ import annotations

_HEADER = "std_msgs/Header header"
_STAMP = "builtin_interfaces/Time stamp"
_TIMES = "builtin_interfaces/Time stamp; builtin_interfaces/Time control_time"
_LIGHT_GROUP = "int64 traffic_light_group_id; TrafficLightElement[] elements"
_OBJECT = (
    "unique_identifier_msgs/UUID object_id; float32 existence_probability;"
    "ObjectClassification[] classification; {}ObjectKinematics kinematics; Shape shape"
)
_MOTION = (
    "geometry_msgs/PoseWithCovariance {0}pose_with_covariance;"
    "geometry_msgs/TwistWithCovariance {0}twist_with_covariance;"
    "geometry_msgs/AccelWithCovariance {0}acceleration_with_covariance;"
)

_PACKAGES = {
    "carla_msgs": {
        "CarlaEgoVehicleControl": f"""{_HEADER}; float32 throttle; float32 steer; float32 brake;
            bool hand_brake; bool reverse; int32 gear; bool manual_gear_shift""",
        "CarlaEgoVehicleInfo": """uint32 id; string type; string rolename;
            CarlaEgoVehicleInfoWheel[] wheels; float32 max_rpm; float32 moi;
            float32 damping_rate_full_throttle; float32 damping_rate_zero_throttle_clutch_engaged;
            float32 damping_rate_zero_throttle_clutch_disengaged; bool use_gear_autobox;
            float32 gear_switch_time; float32 clutch_strength; float32 mass; float32 drag_coefficient;
            geometry_msgs/Vector3 center_of_mass""",
        "CarlaEgoVehicleInfoWheel": """float32 tire_friction; float32 damping_rate;
            float32 max_steer_angle; float32 radius; float32 max_brake_torque;
            float32 max_handbrake_torque; geometry_msgs/Vector3 position""",
        "CarlaBoundingBox": "geometry_msgs/Vector3 center; geometry_msgs/Vector3 size",
        "CarlaTrafficLightInfo": "uint32 id; geometry_msgs/Pose transform; CarlaBoundingBox trigger_volume",
        "CarlaTrafficLightInfoList": "CarlaTrafficLightInfo[] traffic_lights",
        "CarlaTrafficLightStatus": "uint32 id; uint8 state",
        "CarlaTrafficLightStatusList": "CarlaTrafficLightStatus[] traffic_lights",
        "CarlaWorldInfo": "string map_name; string opendrive",
    },
    "derived_object_msgs": {
        "ObjectArray": f"{_HEADER}; Object[] objects",
        "Object": f"""{_HEADER}; uint32 id; uint8 detection_level; bool object_classified;
            geometry_msgs/Pose pose; geometry_msgs/Twist twist; geometry_msgs/Accel accel;
            geometry_msgs/Polygon polygon; shape_msgs/SolidPrimitive shape; uint8 classification;
            uint8 classification_certainty; uint32 classification_age""",
    },
    "ackermann_msgs": {
        "AckermannDrive": """float32 steering_angle; float32 steering_angle_velocity; float32 speed;
            float32 acceleration; float32 jerk""",
        "AckermannDriveStamped": f"{_HEADER}; AckermannDrive drive",
    },
    "autoware_perception_msgs": {
        "TrackedObjects": f"{_HEADER}; TrackedObject[] objects",
        "TrackedObject": _OBJECT.format("Tracked"),
        "TrackedObjectKinematics": _MOTION.format("") + "uint8 orientation_availability; bool is_stationary",
        "PredictedObjects": f"{_HEADER}; PredictedObject[] objects",
        "PredictedObject": _OBJECT.format("Predicted"),
        "PredictedObjectKinematics": _MOTION.format("initial_") + "PredictedPath[] predicted_paths",
        "PredictedPath": """geometry_msgs/Pose[] path; builtin_interfaces/Duration time_step;
            float32 confidence""",
        "ObjectClassification": "uint8 label; float32 probability",
        "Shape": "uint8 type; geometry_msgs/Polygon footprint; geometry_msgs/Vector3 dimensions",
    },
    "autoware_planning_msgs": {
        "Trajectory": f"{_HEADER}; TrajectoryPoint[] points",
        "TrajectoryPoint": """builtin_interfaces/Duration time_from_start; geometry_msgs/Pose pose;
            float32 longitudinal_velocity_mps; float32 lateral_velocity_mps; float32 acceleration_mps2;
            float32 heading_rate_rps; float32 front_wheel_angle_rad; float32 rear_wheel_angle_rad""",
        "LaneletRoute": f"""{_HEADER}; geometry_msgs/Pose start_pose; geometry_msgs/Pose goal_pose;
            LaneletSegment[] segments; unique_identifier_msgs/UUID uuid; bool allow_modification""",
        "LaneletSegment": "LaneletPrimitive preferred_primitive; LaneletPrimitive[] primitives",
        "LaneletPrimitive": "int64 id; string primitive_type",
    },
    "autoware_control_msgs": {
        "Control": f"{_TIMES}; Lateral lateral; Longitudinal longitudinal",
        "Lateral": f"""{_TIMES}; float32 steering_tire_angle; float32 steering_tire_rotation_rate;
            bool is_defined_steering_tire_rotation_rate""",
        "Longitudinal": f"""{_TIMES}; float32 velocity; float32 acceleration; float32 jerk;
            bool is_defined_acceleration; bool is_defined_jerk""",
    },
    "autoware_vehicle_msgs": {
        "ControlModeReport": f"{_STAMP}; uint8 mode",
        "HazardLightsCommand": f"{_STAMP}; uint8 command",
        "SteeringReport": f"{_STAMP}; float32 steering_tire_angle",
        "TurnIndicatorsCommand": f"{_STAMP}; uint8 command",
    },
    "autoware_adapi_v1_msgs": {
        "MrmState": f"{_STAMP}; uint16 state; uint16 behavior",
        "OperationModeState": f"""{_STAMP}; uint8 mode; bool is_autoware_control_enabled;
            bool is_in_transition; bool is_stop_mode_available; bool is_autonomous_mode_available;
            bool is_local_mode_available; bool is_remote_mode_available""",
    },
}

# Autoware's package until 2024 differs in the place of one field.
_PACKAGES["autoware_auto_perception_msgs"] = _PACKAGES["autoware_perception_msgs"] | {
    "TrackedObjectKinematics": _MOTION.format("").replace(";", "; uint8 orientation_availability;", 1)
    + "bool is_stationary"
}

_PACKAGES["autoware_perception_msgs"] |= {
    "TrafficLightGroupArray": f"{_STAMP}; TrafficLightGroup[] traffic_light_groups",
    "TrafficLightGroup": f"{_LIGHT_GROUP}; PredictedTrafficLightState[] predictions",
    "TrafficLightElement": "uint8 color; uint8 shape; uint8 status; float32 confidence",
    "PredictedTrafficLightState": """builtin_interfaces/Time predicted_stamp;
        TrafficLightElement[] simultaneous_elements; float32 reliability; string information_source""",
}

# What differed before autoware_msgs 1.8.
OLDER_LAYOUTS = {"autoware_perception_msgs/msg/TrafficLightGroup": _LIGHT_GROUP.replace("; ", "\n")}

# "package/msg/Name": the text of its .msg file
LAYOUTS = {
    f"{package}/msg/{name}": "".join(f"{field.strip()}\n" for field in fields.split(";"))
    for package, messages in _PACKAGES.items()
    for name, fields in messages.items()
}
