version: 1
name: "Close start: take over just behind a car that brakes hard"
duration: 6
road: {lanes: 1, length: 400}
ego: {s: 0, speed: 25}
settings: {desired_speed: 30}
cars:  # only full braking from the first command avoids it
  - {s: 10.1, speed: 21.5, model: gipps, events: [{acceleration: -6, speed: 10}]}
