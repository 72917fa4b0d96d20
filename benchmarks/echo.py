"""A bare rclpy node that answers each odometry at once: the delay that no Python node gets below."""

import contextlib

import rclpy
from nav_msgs.msg import Odometry
from rclpy.executors import ExternalShutdownException
from rclpy.qos import qos_profile_sensor_data

from lcplan_ros.msg import Command

if __name__ == "__main__":
    rclpy.init(args=[])
    node = rclpy.create_node("echo", namespace="/lcplan")
    answers = node.create_publisher(Command, "echo", 10)
    node.create_subscription(
        Odometry,
        "odometry",
        lambda heard: answers.publish(Command(header=heard.header)),
        qos_profile_sensor_data,
    )
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)
