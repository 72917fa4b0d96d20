"""The decorators of kernels/jit.py, by the name under which release 0.1.0 offered them."""

from lcplan_ros.kernels.jit import inline, kernel

__all__ = ["inline", "kernel"]
