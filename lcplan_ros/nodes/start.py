"""Runs one node: `start.py planner --ros-args ...`."""

from __future__ import annotations

import gc
import os
import signal
import sys
from collections.abc import Sequence

# A profile of the user's comes before ours.
_PROFILE_VARIABLES = "FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"


def main(argv: Sequence[str]) -> int:
    """Return the exit status: 2 for bad input, which a restart would not cure."""
    for pool in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(pool, "1")  # read when NumPy loads; idle pools spin on the planner's cores
    if not (any(map(os.environ.get, _PROFILE_VARIABLES)) or os.path.exists("DEFAULT_FASTRTPS_PROFILES.xml")):
        os.environ[_PROFILE_VARIABLES[0]] = os.path.join(os.path.dirname(__file__), "discovery.xml")
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # a compile would swallow KeyboardInterrupt
    gc.disable()  # until the node spins: imports make much to walk and nothing to free

    from lcplan_ros.nodes.runtime import run

    return run(argv[0], argv)


if __name__ == "__main__":
    # Run the package that this file lies in. `python -m` would prefer one in the working directory.
    sys.path[0] = os.path.dirname(os.path.dirname(os.path.dirname(os.path.abspath(__file__))))
    sys.exit(main(sys.argv[1:]))
