# What the vehicle should do now. There is one for each odometry message.

uint8 SIGNAL_NONE=0
uint8 SIGNAL_LEFT=1
uint8 SIGNAL_RIGHT=2
uint8 SIGNAL_HAZARD=3

std_msgs/Header header  # the odometry's stamp, or the controller's clock when odometry has stopped

float64 acceleration    # m/s^2; negative brakes, and never reverses
float64 speed           # m/s
float64 steering_angle  # rad at the tyres, left positive
uint8 turn_signal
string reason           # why the controller is not following the plan; empty while it is
