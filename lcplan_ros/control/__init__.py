"""Tracks the trajectory, and stops the car when anything upstream goes quiet."""
