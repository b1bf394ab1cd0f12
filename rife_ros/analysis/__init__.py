"""Offline work on the Controller: replay, scoring, the report, studies and the benchmark."""
