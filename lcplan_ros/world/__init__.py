"""Scene types, the lane frame, vehicle models and geometry. Imports nothing else of ours."""
