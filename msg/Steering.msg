# The steering as the vehicle measures it.

std_msgs/Header header  # when it was measured; zero means now
float64 angle           # rad at the tyres, left positive
