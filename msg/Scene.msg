# One instant as the planner sees it, with no need for the map.
# In the lane frame, s runs along a reference line and d to the left of it.

std_msgs/Header header  # the obstacles' stamp, and the map frame

string fault     # why nothing can be planned; empty when all is well
string warning   # input that was repaired or cut down
string motive    # why the target lane is not the ego's
Table situation  # one row: time, observed, epoch, lane, target_lane, stop_at, further
Table ego        # one row, the centre in the map frame: x, y, yaw, speed, yaw_rate
Table state      # one row, the rear axle in the lane frame: s, d, heading, speed, ...

Table stations        # (station): x, y, heading, curvature, speed_limit; 1 m apart
Table lanes           # (lane, station), right to left: centre, width, exits
float64[] stop_lines  # s
float64[] leave_by    # s by which each lane must be left to stay on the route

# The last `further` tracks are for the guard alone.
uint64[] ids     # of the tracks
Table tracks     # (track), most relevant first: s, d, speed, ..., x, y, yaw, length, width
Table32 history  # (the ego and then the first tracks, sample): s, d, speed, drift
