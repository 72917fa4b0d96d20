# A plan with its way out. Follow `points` until `branch_time`; after that follow `escape`, unless
# a newer trajectory has come. The plan alone is not verified beyond the branch time.

std_msgs/Header header  # the stamp of the observation that it was planned from, and the map frame

# (point): t, x, y, yaw, speed, acceleration, curvature. Times are seconds on the stamps' clock.
# The pose is the footprint's centre, and the curvature is tan(steering angle) / wheelbase.
Table points
float64 branch_time
Table escape       # the same columns; it equals the plan until the branch time and ends at rest
uint8 turn_signal  # as in Command
