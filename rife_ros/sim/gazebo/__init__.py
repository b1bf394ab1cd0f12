"""Gazebo Classic 11 as the physics: its world, its server, and the lockstep link to it."""
