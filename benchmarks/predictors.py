"""The shipped predictors: their errors by kind of traffic, and their time beside the same model in torch.

python benchmarks/predictors.py [--data DIR]
"""

import argparse
import time
import timeit
from pathlib import Path
from typing import Any

import numpy as np
import torch

from lcplan_ros.cli.options import add_data
from lcplan_ros.prediction.learned import weights
from lcplan_ros.prediction.learned.gstcn import Gstcn
from lcplan_ros.prediction.learned.sgan import Sgan
from lcplan_ros.report.summary import rows
from lcplan_ros.training import clips, fit
from lcplan_ros.training.errors import constant_velocity, forecaster, rmse
from lcplan_ros.training.learners import VARIETY, make_learner
from lcplan_ros.training.recordings import read_clips, split

CANDIDATES = 12


def measure(data: Path | None = None) -> dict[str, Any]:
    torch.set_num_threads(1)
    shipped = {model: weights.read(weights.SHIPPED / f"{model}.npz")[1] for model in ("gstcn", "sgan")}
    networks = {"gstcn": Gstcn(shipped["gstcn"]), "sgan": Sgan(shipped["sgan"], VARIETY, seed=0)}
    simulated = fit.held_out_simulation(200)
    figures = {f"{model} ms": _time(model, network, simulated[0]) for model, network in networks.items()}
    tests = {
        kind: [clip for clip in simulated if clip.name == kind] for kind in {c.name: 0 for c in simulated}
    }
    if data:
        tests["trained on"], tests["held out"] = split(read_clips(data))
    forecasters = {"constant velocity": constant_velocity, **{m: forecaster(n) for m, n in networks.items()}}
    for kind, test in tests.items():
        figures[f"{kind}, 3 s"] = {
            name: rmse(f, test, fit.TEST_STRIDE)["3 s"] for name, f in forecasters.items()
        }
    return figures


def _time(model: str, network: Any, clip: clips.Clip) -> dict[str, float]:
    """One scene of twelve neighbours, from its history to the forecasts for all candidates."""
    random, learner = np.random.default_rng(0), make_learner(model)
    one, many = clips.cut([(clip, 50)], random), clips.cut([(clip, 50)] * CANDIDATES, random)
    work = {
        "kernels": lambda: network.decode(one.crowd, network.encode(one.crowd), many.paths),
        "torch, a scene for each": lambda: learner.forecast(many),
    }
    return {
        name: 1e3 * float(np.median(timeit.repeat(run, timer=time.process_time, number=1, repeat=200)))
        for name, run in work.items()
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    add_data(parser)
    for name, text in rows(measure(parser.parse_args().data)):
        print(f"{name:<24}{text}")
