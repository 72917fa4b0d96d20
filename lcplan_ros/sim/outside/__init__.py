"""Worlds that others wrote: CommonRoad recordings, highway-env and SUMO."""
