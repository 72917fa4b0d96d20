# Autoware's diagnostic graph for a stack that takes the place of its planning and follower.
files:
  - { path: $(find-pkg-share autoware_launch)/config/system/diagnostics/autoware-main.yaml }

edits:
  # Only Autoware's own follower and planning validator report these.
  - { type: remove, path: /autoware/control/performance_monitoring/control_state }
  - { type: remove, path: /autoware/planning/trajectory_validation }
  - { type: remove, path: /autoware/planning/trajectory_validation/finite }
  - { type: remove, path: /autoware/planning/trajectory_validation/interval }
  - { type: remove, path: /autoware/planning/trajectory_validation/curvature }
  - { type: remove, path: /autoware/planning/trajectory_validation/angle }
  - { type: remove, path: /autoware/planning/trajectory_validation/lateral_acceleration }
  - { type: remove, path: /autoware/planning/trajectory_validation/acceleration }
  - { type: remove, path: /autoware/planning/trajectory_validation/deceleration }
  - { type: remove, path: /autoware/planning/trajectory_validation/steering }
  - { type: remove, path: /autoware/planning/trajectory_validation/steering_rate }
  - { type: remove, path: /autoware/planning/trajectory_validation/velocity_deviation }
  - { type: remove, path: /autoware/planning/trajectory_validation/trajectory_shift }
  # Only Autoware's own planning carries these two out. Without them, every fault brings the emergency stop.
  - { type: remove, path: /autoware/modes/comfortable_stop }
  - { type: remove, path: /autoware/modes/pull_over }
