"""Measures every row of the speed table in one run. Use a machine that is otherwise idle.

python benchmarks/speed.py --data DIR
"""

import argparse
import importlib
import multiprocessing
import os
import platform
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import peer_process

from lcplan_ros.report.summary import rows, to_json
from lcplan_ros.sim.suites.recorded import clips
from lcplan_ros.support.children import usable_cores
from lcplan_ros.support.errors import InputError
from lcplan_ros.support.files import write_atomic

PARTS = ("swarm", "threads", "cilqr", "cycle", "nodes")  # modules beside this one, each with measure()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    peer_process.add_arguments(parser)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="measure these parts alone")
    parser.add_argument("--node-seconds", type=float, default=600.0, metavar="S", help="default 600")
    parser.add_argument("--out", type=Path, metavar="F", help="also write the figures as JSON")
    args = parser.parse_args()
    try:
        recordings = clips(args.data) if "cycle" in args.only else []
    except InputError as error:
        parser.error(str(error))
    os.environ.update(
        OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST"
    )
    figures = {"machine": machine()}
    show("machine", figures["machine"])
    for part in args.only:
        # A process for each part, so that none inherits another's threads, heap or ROS context.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            arguments = {"cycle": (recordings, args.peers), "nodes": (args.node_seconds,)}.get(part, ())
            figures[part] = pool.submit(measure, part, arguments).result()
        show(part, figures[part])
        if args.out:
            write_atomic(args.out, to_json(figures))
    return 0


def measure(part: str, arguments: tuple[Any, ...]) -> Any:
    return importlib.import_module(part).measure(*arguments)


def machine() -> dict[str, Any]:
    described = Path("/proc/cpuinfo").read_text().splitlines() if sys.platform == "linux" else []
    models = (line.partition(":")[2].strip() for line in described if line.startswith("model name"))
    return {
        "processor": next(models, platform.machine()),
        "cores": usable_cores(),
        "load": os.getloadavg()[0],
        "python": platform.python_version(),
    }


def show(part: str, figures: dict[str, Any]) -> None:
    print(f"\n{part}")
    for name, text in rows(figures):
        print(f"  {name:<48}{text}", flush=True)


if __name__ == "__main__":
    sys.exit(main())
