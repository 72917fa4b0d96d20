"""The search: particles of intent, driven among the traffic and moved toward the least cost."""
