"""What the neighbours will do, given a path of the ego."""
