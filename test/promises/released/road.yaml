lane_width: 3.5
speed_limit: 13.9
lanes:
  - [[0, 0], [200, 0]]
  - [[0, 3.5], [500, 3.5]]
stop_lines: [[[400, 1], [400, 6]]]
stop_wait: 2
