"""Geometry and physics: frames, the panel, targets, the link budget and Ã."""
