"""The planners of Song et al. (2024): a swarm over steering sequences, and its Monte-Carlo baseline."""
