version: 1
name: "Sheng et al., case 1: round an obstacle into a queue with no gap"
road: {lanes: 2, length: 500}
ego: {lane: 0, s: 200, speed: 2}
settings: {desired_speed: 5}
cars:
  - {lane: 0, s: 228, model: parked}
streams:
  - {lane: 1, from: 0, to: 250, gap: [2, 3.5], speed: 2, desired_speed: [3, 4], headway: [1, 1.5], jam_gap: [1, 2], notice: 1.2}
target_lane: 1  # nobody asks for the change: the stack must see the need
