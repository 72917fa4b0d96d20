"""What the stages share: the types between them, the lane frame, the vehicle model and geometry."""
