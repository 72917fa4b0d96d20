# A way through the map that ends in a stop. It replaces any goal, as a later goal replaces it.

std_msgs/Header header  # the frame of the destination
int64[] lanes           # optional: the ids of the lanelets to keep to
float64 x               # m: where the point that odometry follows is to come to rest
float64 y
