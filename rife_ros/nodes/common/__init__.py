"""What every node stands on: the lifecycle, the main loop, parameters and messages."""
