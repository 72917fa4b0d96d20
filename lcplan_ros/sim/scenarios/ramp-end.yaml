version: 1
name: "Ramp end: pull out from rest in the last metres, without lingering across the line"
duration: 7
road: {lanes: 2, length: 400, right_lane_ends: 200}
ego: {lane: 0, s: 192.5, speed: 0}
settings: {desired_speed: 15}
requests: [{manoeuvre: left}]
