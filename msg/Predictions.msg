# The candidate manoeuvres, and what the neighbours do under each. Samples are 0.2 s apart.

std_msgs/Header header  # the scene's
Scene scene

Table manoeuvres   # (candidate): lane, leader, follower, speed, reach
Table32 paths      # (candidate, sample), the ego's centre: s, d, speed, drift
Table32 forecasts  # (candidate, neighbour, sample): s, d, speed, drift, sigma_s, sigma_d
