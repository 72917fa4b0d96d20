"""The guard: no trajectory leaves the planner without a verified escape."""
