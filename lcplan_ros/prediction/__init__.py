"""Candidate manoeuvres, and how the neighbours react to each."""
