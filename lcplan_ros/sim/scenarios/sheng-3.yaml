version: 1
name: "Sheng et al., case 3: pass a slow car at highway speed"
duration: 20
road: {lanes: 2, length: 1100}
ego: {lane: 1, s: 50, speed: 25}
settings: {desired_speed: 30}
cars:
  - {lane: 1, s: 100, speed: 20}
  - {lane: 0, s: 45, speed: 23, notice: 1.2}
target_lane: 0
