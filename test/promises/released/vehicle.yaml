# The vehicle file. Copy it, put in your vehicle's figures, and pass it as config:=my_vehicle.yaml.
# Any other setting may be added. Names in brackets are those of Autoware's vehicle_info.param.yaml.

vehicle:
  length: 4.0             # m, bumper to bumper [front_overhang + wheel_base + rear_overhang]
  width: 1.8              # m, with mirrors [left_overhang + wheel_tread + right_overhang]
  wheelbase: 2.6          # m [wheel_base]
  rear_axle: 0.0          # m from the rear axle to the centre [length / 2 - rear_overhang]; 0 is wheelbase / 2
  max_steer: 0.6          # rad at the tyres [max_steer_angle]

  # The guard plans its escapes with these. Give what the vehicle does on its worst day, after any
  # limits in your command gate.
  max_steer_rate: 0.7     # rad/s
  max_acceleration: 3.0   # m/s^2
  max_braking: 8.0        # m/s^2
  steer_lag: 0.1          # s, time constant of a step response
  acceleration_lag: 0.15  # s, likewise
  delay: 0.0              # s of dead time from a command to the actuators

desired_speed: 15.0       # m/s on a free road

intake:
  timeout: 0.3            # s; older obstacles or odometry stop the car. Allow for perception's delay.

ros:
  engaged: false              # no command goes out until true comes on /lcplan/engage
  request: auto               # `keep` changes lanes only when asked; `auto` also overtakes
  odometry_origin: rear_axle  # Autoware's base_link

autoware:
  odometry: /localization/kinematic_state
  tracked: /perception/object_recognition/tracking/objects
  predicted: /perception/object_recognition/objects   # used only while no tracked objects have come

  # Relative names lie under /lcplan, where they move nothing. To drive, point one of them at the
  # input of your command gate. /control/command/control_cmd is the gate's output: never write there.
  trajectory: autoware/trajectory
  control: autoware/control_cmd
  ackermann: ackermann_cmd
