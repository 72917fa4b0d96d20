# Everything seen at one instant. An empty list means a clear road.

std_msgs/Header header  # when it was observed, and in which frame
Obstacle[] obstacles
