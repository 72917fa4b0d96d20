version: 1
name: "Stuck merger: a car stands across the line where the lane ends, so do not go on in behind it"
duration: 8
road: {lanes: 2, length: 400, right_lane_ends: 200}
ego: {lane: 0, s: 188.5, speed: 0}
settings: {desired_speed: 8}
requests: [{manoeuvre: left}]
must_merge: false
cars:
  - {lane: 1, s: 198, offset: -1.3, model: parked}
