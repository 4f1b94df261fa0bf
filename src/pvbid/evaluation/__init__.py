"""Scores, their intervals, and the frontier of shortages against energy."""
