"""The rclpy shells around the stages, and the processes that run them."""
