version: 1
name: "Slow wave: brake with the traffic, and then keep up with it"
road: {lanes: 1, length: 1000}
ego: {s: 0, speed: 25}
settings: {desired_speed: 30}
cars:
  - {s: 40, speed: 22, model: gipps, events: [{acceleration: -3, speed: 13}]}
finish: 500  # the leader passes it after 34.4 s
