"""Traffic models, scenarios, the closed loop and its metrics, and outside simulators."""
