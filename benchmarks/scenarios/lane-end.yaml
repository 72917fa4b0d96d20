version: 1
name: The passing lane of a 2+1 road ends beside a queue
duration: 60
road: {map: ../../../shared/data/opendrive/two_plus_one.xodr, start: [200, 1.75, 0], length: 300}
ego: {speed: 10}
settings: {desired_speed: 12}
target_lane: -1  # nobody asks for the change: the stack must see the need
requests: [{time: 0, manoeuvre: auto}]
streams:
  - {lane: -1, from: -115, to: 110, gap: [9, 14], speed: 7, desired_speed: [7, 9], headway: [1, 1.4], notice: 1.2}
