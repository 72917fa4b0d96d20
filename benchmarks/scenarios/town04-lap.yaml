version: 1
name: A lap of Town04's highway in traffic
duration: 300
road: {map: ../../../shared/data/opendrive/Town04.xodr, start: [-200, -30.2, 0], length: 3600}
finish: 3060
ego: {speed: 18}
settings: {desired_speed: 22}
streams:  # lane 0 is the second from the left; the cars stay less than a lap ahead
  - {lane: -2, from: -100, to: 1000, gap: [50, 90], speed: 14, desired_speed: [13, 16], model: mobil}
  - {lane: -1, from: -100, to: 1000, gap: [50, 90], speed: 16, desired_speed: [14, 18], model: mobil}
  - {lane: 0, from: 60, to: 800, gap: [50, 90], speed: 18, desired_speed: [16, 20], model: mobil}
  - {lane: 1, from: -100, to: 600, gap: [60, 110], speed: 19, desired_speed: [18, 22], model: mobil}
