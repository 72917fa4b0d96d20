version: 1
name: A change behind a lorry
duration: 14
road: {lanes: 2, lane_width: 3.6, heading: 0.3, speed_limit: 20, segments: [[80, 0], [320, 0.002]], stop_lines: [390]}
ego: {lane: 0, s: 20, speed: 10, plant: dynamic}
cars:
  - {lane: 0, s: 60, speed: 8, length: 12, width: 2.5, events: [{time: 6, acceleration: -1, speed: 5}]}
  - {lane: 0, s: 250, model: parked, in_costmap: true}
streams:
  - {lane: 1, from: 0, to: 150, gap: [28, 34], speed: 10, notice: [0.3, 1.2]}
sensor: {position_noise: 0.02, delay: 0.05}
requests: [{time: 0.5, manoeuvre: left}]
settings: {desired_speed: 11, planner: {headway: 1.2}}
