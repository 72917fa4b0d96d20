"""Drives CommonRoad scenarios as `lcplan run` does, and has CommonRoad's drivability checker judge them.

    python benchmarks/drivability.py --data DIR         # the recordings of the suite `recorded`
    python benchmarks/drivability.py --against FILE...  # beside commonroad-reactive-planner

The exit status is 1 if one of our solutions collides, leaves the road, is infeasible or starts wrongly.
"""

import argparse
import functools
import json
import multiprocessing
import sys
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import peer_process
from tqdm import tqdm

from lcplan_ros.sim.episode import run_episode
from lcplan_ros.sim.metrics import discomfort
from lcplan_ros.sim.outside.commonroad import CommonRoadWorld
from lcplan_ros.sim.suites.recorded import clips
from lcplan_ros.support.children import one_thread_each, usable_cores
from lcplan_ros.support.errors import InputError
from lcplan_ros.support.files import write_atomic

OURS, THEIRS = "lcplan", "reactive planner"
CHECKS = {  # and what is told of a drive that fails each
    "right start": "not right start",
    "no collision": "a collision",
    "on the road": "not on the road",
    "feasible": "not feasible",
}
Verdict = dict[str, Any]  # the checker's, if there was a solution; and why the planner gave up, if it did

ROWS = {
    "Goal reached": lambda v: v.get("goal"),
    "Goal reached, and every check passed": lambda v: all(map(v.get, ("goal", *CHECKS))),
    "Gave up": lambda v: v["gave up"],
    "A collision": lambda v: v.get("no collision") is False,
    "A collision that it caused": lambda v: v.get("caused"),
    "Off the road": lambda v: v.get("on the road") is False,
    "Infeasible": lambda v: v.get("feasible") is False,
    "Goal reached in comfort": lambda v: v.get("goal") and v["comfortable"],
}


def drive(scenario: Path, solution: Path) -> str:
    """Write our solution, or return why there is none."""
    warnings.simplefilter("ignore")  # what a file holds that we leave out
    try:
        world = CommonRoadWorld(scenario)
    except InputError as error:
        return str(error)
    run_episode(world)
    solution.write_text(world.solution())
    return ""


def verdicts_on(scenario: Path, against: bool, peers: Path) -> dict[str, Verdict]:
    with tempfile.TemporaryDirectory() as folder:
        files = {name: Path(folder, f"{name}.xml") for name in (OURS, THEIRS)}
        verdicts = {OURS: {"gave up": drive(scenario, files[OURS])}}
        if against:
            job = [str(scenario), str(files[THEIRS])]
            verdicts[THEIRS] = {"gave up": peer_process.run_peer("reactive.py", job, peers)}
        solved = [name for name in verdicts if files[name].exists()]
        job = [str(scenario), *(str(files[name]) for name in solved)]
        for name, verdict in zip(solved, peer_process.run_peer("checker.py", job, peers), strict=True):
            verdicts[name] |= {"comfortable": not discomfort(*np.array(verdict.pop("motion")).T), **verdict}
    return verdicts


def told(verdict: Verdict) -> str:
    faults = [fault for check, fault in CHECKS.items() if verdict.get(check) is False]
    if verdict.get("caused"):
        faults.append("caused by it")
    return ", ".join(
        filter(None, ["goal" if verdict.get("goal") else "no goal", *faults, verdict["gave up"]])
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument(
        "files", nargs="*", type=Path, metavar="FILE", help="scenarios, beside those of --data"
    )
    peer_process.add_arguments(parser)
    parser.add_argument("--against", action="store_true", help="have the reactive planner drive them too")
    parser.add_argument("--out", type=Path, metavar="F", help="also write the verdicts as JSON")
    args = parser.parse_args()
    try:
        scenarios = [*(clips(args.data) if args.data or not args.files else ()), *args.files]
    except InputError as error:
        parser.error(str(error))
    if missing := [path for path in scenarios if not path.is_file()]:
        parser.error(f"{missing[0]}: no such file")
    one_thread_each()
    work = functools.partial(verdicts_on, against=args.against, peers=args.peers or peer_process.installed())
    with ProcessPoolExecutor(usable_cores(), multiprocessing.get_context("spawn")) as pool:
        results = list(tqdm(pool.map(work, scenarios), total=len(scenarios), unit="file", disable=None))
    if args.out:
        write_atomic(args.out, json.dumps(dict(zip(map(str, scenarios), results, strict=True)), indent=1))
    for scenario, verdicts in zip(scenarios, results, strict=True):
        print(f"{scenario.stem:31} " + "; ".join(f"{name}: {told(v)}" for name, v in verdicts.items()))
    print(f"\n{f'Of {len(results)} scenarios':40}" + "".join(f"{name:>18}" for name in results[0]))
    for title, holds in ROWS.items():
        counts = (sum(bool(holds(verdicts[name])) for verdicts in results) for name in results[0])
        print(f"{title:40}" + "".join(f"{count:18}" for count in counts))
    return int(not all(all(map(verdicts[OURS].get, CHECKS)) for verdicts in results))


if __name__ == "__main__":
    sys.exit(main())
