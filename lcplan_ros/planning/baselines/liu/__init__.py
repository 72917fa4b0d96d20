"""`planner.method = cilqr`: Liu's constrained iterative LQR, which follows a reference."""
