version: 1
name: A change to the right on a Lanelet2 highway with a shoulder
duration: 25
road: {map: ../../../shared/data/lanelet2/highway.osm, start: [102, 170, 1.5708], length: 420}
ego: {speed: 12}
settings: {desired_speed: 14}
requests: [{time: 1, manoeuvre: right}]
streams:
  - {lane: -1, from: -60, to: 100, gap: [22, 30], speed: 12, desired_speed: [12, 14]}
