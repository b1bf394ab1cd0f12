"""report.html: one file that opens offline and answers "what link would I have had?"."""

from rife_ros.analysis.report.page import render_report

__all__ = ["render_report"]
