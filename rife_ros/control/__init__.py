"""The control loop without ROS and without a clock."""

from rife_ros.control.controller import Controller

__all__ = ["Controller"]
