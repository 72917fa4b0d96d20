version: 1
name: "Lane drop: arrive at speed beside a long queue that has not yet moved off"
duration: 60
road: {lanes: 2, length: 800, right_lane_ends: 400}
ego: {lane: 0, s: 260, speed: 13}
settings: {desired_speed: 13.9}
requests: [{manoeuvre: left}]
streams:
  - {lane: 1, from: 0, to: 430, gap: 2.5, desired_speed: 8, headway: 1, jam_gap: 2.5, max_acceleration: 2.6, notice: [0, 0.4]}
