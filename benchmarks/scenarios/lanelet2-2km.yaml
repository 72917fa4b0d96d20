version: 1
name: A change to the left on a Lanelet2 map of short lanelets
road: {map: ../../../shared/data/lanelet2/2km_test.osm, start: [-800, -1.75, 0], length: 1200}
ego: {speed: 14}
settings: {desired_speed: 25}  # above the map's limit of 70 km/h
requests: [{time: 1, manoeuvre: left}]
streams:
  - {lane: 1, from: -110, to: 200, gap: [24, 34], speed: 14, desired_speed: [14, 16]}
