"""Constrained iterative LQR (Liu et al.), with analytic derivatives."""
