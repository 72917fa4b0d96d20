"""Decide on a manoeuvre, search for a trajectory and pass it through the guard."""
