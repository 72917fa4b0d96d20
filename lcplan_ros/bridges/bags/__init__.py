"""Reading, replaying and recording rosbag2 files, with no ROS installation."""
