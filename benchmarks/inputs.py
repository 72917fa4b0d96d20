"""Time and memory for maps and bags of the usual size, and of ten times that.

    python benchmarks/inputs.py DATA

DATA holds opendrive/Town04.xodr and lanelet2/2km_test.osm. Each case runs in a process of its own.
"""

import argparse
import copy
import json
import math
import multiprocessing
import resource
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from lcplan_ros.api import Config, EgoState, Obstacle, Road
from lcplan_ros.bridges.bags.recorder import Recorder
from lcplan_ros.bridges.bags.replay import Job, replay
from lcplan_ros.maps.navigator import Navigator
from lcplan_ros.warmup import warm_up

APART = 2000.0  # m between copies of a map
BAG_TIME = 60.0  # s
Figures = dict[str, float]


def tiled(source: Path, target: Path, copies: int) -> None:
    """Write copies of an OpenDRIVE or Lanelet2 map side by side, each with ids of its own."""
    tree = ElementTree.parse(source)
    parts = [part for part in tree.getroot() if part.get("id")]
    for i in range(1, copies):
        for part in map(copy.deepcopy, parts):
            for element in part.iter():
                names = {"ref", "elementId", "junction", "incomingRoad", "connectingRoad"}
                for name in names | {"id"} if element is part else names:
                    if element.get(name, "-1") != "-1":
                        element.set(name, str(int(element.attrib[name]) + i * 10**6))
                shifted = "y" if element.tag == "geometry" else "v" if element.get("k") == "local_y" else ""
                if shifted:
                    element.set(shifted, repr(float(element.attrib[shifted]) + i * APART))
            tree.getroot().append(part)
    tree.write(target)


def lanes_file(target: Path, copies: int) -> None:
    x = np.arange(0.0, 3000.0 * copies, 2.0)
    lanes = [np.column_stack([x, 3.5 * i + 10.0 * np.sin(x / 200.0)]).round(3).tolist() for i in range(3)]
    target.write_text(json.dumps({"lanes": lanes}))


def bag(target: Path, copies: int) -> None:
    """Record laps of a ring in the company of twelve cars."""
    radius, speed, turn = 200.0, 15.0, np.linspace(0.0, math.tau, 400)
    rings = [r * np.column_stack([np.cos(turn), np.sin(turn)]) for r in (radius, radius - 3.5)]

    def state(s: float, r: float) -> tuple[float, ...]:
        return (
            r * math.cos(s / radius),
            r * math.sin(s / radius),
            s / radius + math.pi / 2,
            speed * r / radius,
        )

    with Recorder(target, Road.from_centerlines(rings), Config()) as recorder:
        for t in np.arange(0.0, BAG_TIME * copies, 0.05).tolist():
            cars = [
                Obstacle(i, *state(speed * t + 20.0 * (i - 6), radius - 3.5), 4.0, 1.8) for i in range(12)
            ]
            recorder.inputs(t, EgoState(*state(speed * t, radius), speed / radius), cars)


def use_map(path: Path, pose: tuple[float, float, float]) -> Figures:
    """Load a map, and follow a lane for 1.5 km."""
    started = _cpu_time()
    navigator = Navigator(Road.load(path))
    figures = {"load_s": _cpu_time() - started, "peak_mb": _peak()}
    kept, renewed, corridor = [], [], None
    for _ in range(1500):
        started, last = time.thread_time(), corridor
        corridor = navigator.corridor(*pose)
        (kept if corridor is last else renewed).append(time.thread_time() - started)
        s, d, _ = corridor.to_lane(np.array([pose[:2]]))[0]
        pose = tuple(corridor.to_map(np.array([[s + 1.0, d]]))[0].tolist())
    return figures | {"corridor_us": 1e6 * np.median(kept), "renewal_ms": 1e3 * np.median(renewed)}


def use_bag(path: Path) -> Figures:
    warm_up(Config())
    started = _cpu_time()
    replay(Job(path, record=path.with_name("plans")))
    return {"replay_s": _cpu_time() - started, "peak_mb": _peak()}


def _cpu_time() -> float:
    """Return the processor time of this process and the map reader's."""
    reader = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + reader.ru_utime + reader.ru_stime


def _peak() -> float:
    """Return the most memory that this process and the map reader's have held, in MB."""
    own = next(line for line in Path("/proc/self/status").read_text().splitlines() if "VmHWM" in line)
    return (int(own.split()[1]) + resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss) / 1024


def _apart(job: Callable[..., Figures], *arguments: object) -> Figures:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(job, *arguments).result()


def measure(data: Path) -> dict[str, dict[str, list[float]]]:
    """Return each figure at the usual size and at ten times it, and their ratio."""
    town, lanelets = data / "opendrive/Town04.xodr", data / "lanelet2/2km_test.osm"
    cases = {
        "town.xodr": (lambda path, n: tiled(town, path, n), use_map, (-200.0, -30.2, 0.0)),
        "lanelets.osm": (lambda path, n: tiled(lanelets, path, n), use_map, (-900.0, 1.75, 0.0)),
        "lanes.yaml": (lanes_file, use_map, (0.0, 0.0, 0.0)),
        "drive.mcap": (bag, use_bag),
    }
    results = {}
    warm_up(Config())  # so that no case compiles
    with tempfile.TemporaryDirectory() as scratch:
        for name, (make, use, *more) in cases.items():
            both = []
            for copies in (1, 10):
                make(Path(scratch) / name, copies)
                both.append(_apart(use, Path(scratch) / name, *more))
            results[name] = {
                key: [both[0][key], both[1][key], both[1][key] / both[0][key]] for key in both[0]
            }
    return results


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, metavar="DATA")
    print(f"{'':28}{'usual':>10}{'ten times':>10}{'ratio':>10}")
    for case, figures in measure(parser.parse_args().data).items():
        for figure, values in figures.items():
            print(f"{case:14}{figure:14}" + "".join(f"{value:10.2f}" for value in values))
