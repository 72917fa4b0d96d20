"""Conversion between messages and our types, without ROS.

`read_*` takes any object with the message's attributes, from rclpy or from a bag. `*_fields` returns
nested dictionaries, with NumPy arrays for number sequences; a field that is left out keeps its default.
"""
