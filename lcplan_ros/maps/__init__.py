"""The road graph, routes through it, and the corridor that is cut out of it."""
