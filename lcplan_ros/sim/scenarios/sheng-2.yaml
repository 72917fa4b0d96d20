version: 1
name: "Sheng et al., case 2: overtake through a fast, dense lane"
duration: 25
road: {lanes: 3, length: 1100}
ego: {lane: 1, s: 250, speed: 12}
settings: {desired_speed: 20}
cars:
  - {lane: 1, s: 278, speed: 12}  # holds the ego up; the lane is clear beyond it
  - {lane: 1, s: 215, speed: 12}
streams:
  - {lane: 2, from: 0, to: 400, gap: [15, 19], speed: 15, desired_speed: [17, 18], headway: 0.6, jam_gap: 1.5, notice: 1.2}
  - {lane: 0, from: 100, to: 600, gap: [35, 45], speed: 9}
