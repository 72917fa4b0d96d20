"""CARLA, Autoware and bags, without ROS."""
