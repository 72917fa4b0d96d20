"""`lcplan doctor`: what the stack needs of the running system, what is heard there, and what is wrong."""
