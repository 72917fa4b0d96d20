"""Sensor data in, one self-contained Scene out."""
