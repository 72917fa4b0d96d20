# What Autoware's vehicle_cmd_gate passes by default. These hold with autoware.launch.py unless your
# vehicle file gives others, as it does after `lcplan vehicle --gate`.
gate:
  top_speed: 25.0
  nominal:
    speeds: [0.1, 0.3, 20, 30]
    acceleration: [5, 5, 5, 4]
    jerk: [80, 5, 5, 4]
    lateral_acceleration: [5, 5, 5, 4]
    lateral_jerk: [7, 7, 7, 6]
    steering_rate: [1, 1, 1, 0.8]
  engaging:
    speeds: [20, 30]
    acceleration: [1, 0.9]
    jerk: [0.5, 0.4]
    lateral_acceleration: [2, 1.8]
    lateral_jerk: [7, 6]
    steering_rate: [1, 0.8]
