"""Panels: the interface that a board implements, the boards, and the thread that feeds one."""

from rife_ros.drivers.interface import Glitch, PanelDriver
from rife_ros.drivers.loading import load_driver

__all__ = ["Glitch", "PanelDriver", "load_driver"]
