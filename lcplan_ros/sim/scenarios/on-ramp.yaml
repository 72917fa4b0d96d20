version: 1
name: "On-ramp: a long platoon passes, and the car must keep room to pull out after it"
duration: 60
road: {lanes: 2, length: 2200, right_lane_ends: 1250}
ego: {lane: 0, s: 1000, speed: 19}
settings: {desired_speed: 28}
requests: [{manoeuvre: left}]
streams:
  - {lane: 1, from: 200, to: 1100, gap: [26, 34], speed: 25, model: gipps, headway: 0.8, braking: 4.5, notice: [0, 0.4]}
