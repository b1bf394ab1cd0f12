"""Pictures. Importing this loads matplotlib, so import it only where one is drawn."""

from rife_ros.analysis.plots.beam import save_beam_picture

__all__ = ["save_beam_picture"]
