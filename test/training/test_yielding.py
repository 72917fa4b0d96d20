"""The training of the estimate of who gives way: its labels, its kernels and the shipped weights."""

import json

import numpy as np
import pytest
import torch

from lcplan_ros.api import Config, Driver
from lcplan_ros.cli.main import main
from lcplan_ros.prediction.learned import weights
from lcplan_ros.prediction.learned.yielding import MODEL, ODDS, WILLING, features_of
from lcplan_ros.prediction.models import make_yielding
from lcplan_ros.sim.scenario import Car
from lcplan_ros.sim.track import Track
from lcplan_ros.sim.traffic import Traffic
from lcplan_ros.sim.world import STEP
from lcplan_ros.training import fit, yielding
from lcplan_ros.training.answers import simulated_answers
from lcplan_ros.training.traffic import families, simulate
from lcplan_ros.training.watching import config_for, scenes
from lcplan_ros.world.rules import FIRM_BRAKING


@pytest.fixture(scope="module")
def shipped():
    learner = yielding.YieldingLearner()
    fit.start_from(learner, weights.SHIPPED / f"{MODEL}.npz", MODEL)
    return learner.network


def pair(model="idm", ahead=14.0, **traits):
    follower = Car(1, 0.0, speed=10.0, model=model, **traits)
    return Traffic(
        Track.from_segments([(900, 0.0)], 2, 3.5), Car(0, ahead, 0.0, 10.0, model="ego"), [follower]
    )


def slows(traffic, step, aside):
    """Say whether the follower slows for an ego that keeps so far from its side."""
    cars = traffic.cars
    for _ in range(round(3.0 / STEP)):
        step()
        cars["s"][0] += 10.0 * STEP
        cars["d"][0] = min(cars["d"][0] + 0.1, 3.5 - 1.8 - aside)
    return cars["speed"][1] < 9.5


@pytest.mark.parametrize("family", ["gipps", "fvd", "helly", "liu", "sumo", "highway-env"])
def test_a_drivers_label_is_the_gap_from_which_it_really_gives_way(family):
    if family in simulate.FOREIGN:
        pytest.importorskip({"sumo": "libsumo", "highway-env": "highway_env"}[family])
    for off, expected in ((-0.25, True), (0.25, False)):
        if family in simulate.FOREIGN:
            traffic = pair(ahead=10.0)
            with simulate.FOREIGN[family](traffic.cars, 0) as step:
                assert slows(traffic, step, traffic.cars["notice"][1] + off) == expected
            continue
        traffic = pair(family, ahead=10.0, notice=0.9)
        reach = families.minds(np.random.default_rng(0), traffic.cars, family, 1)[0][0, 1]
        assert slows(traffic, lambda traffic=traffic: traffic.step(STEP), reach + off) == expected


@pytest.mark.parametrize("law", families.LAWS[:3])
def test_at_its_room_a_driver_brakes_firmly(law):
    room = families.rooms(pair(law, desired_speed=15.0).cars, law)[1]
    traffic = pair(law, ahead=4.0 + room, desired_speed=15.0)
    traffic.move_ego(4.0 + room, 3.5, 0.0, 10.0)
    assert traffic.step(STEP) == pytest.approx(FIRM_BRAKING, abs=0.15)


def test_the_kernels_compute_what_torch_does(shipped):
    seat = simulate.asking(0, 0, ["idm"]).seat
    config = config_for(seat, Config())
    estimate, features, chances = make_yielding(config), [], []
    for scene in scenes(seat._replace(sensor=None, end=8.0), config):
        (i,) = np.flatnonzero(scene.tracks["serial"] == 6)
        features.append(features_of(scene, config.vehicle)[:, i])
        chances.append(estimate.estimate(scene).tracks["willing"][i])
    with torch.no_grad():
        expected = shipped(torch.from_numpy(np.array(features))[:, None])[:, 0, ODDS].sigmoid()
    np.testing.assert_allclose(chances, expected, atol=2e-3)


def test_the_shipped_estimate_beats_the_formula_and_the_base_rate(shipped):
    found = yielding.verdicts(shipped, simulated_answers(fit.TEST_SEED, 64, families.OWN))
    learned, base_rate = found.brier(found.willing), np.mean(found.reach > WILLING)
    assert learned < 0.75 * found.brier(found.seen) and learned < 0.95 * found.brier(base_rate)
    assert np.mean(found.willing) == pytest.approx(base_rate, abs=0.1)


def test_it_trains_without_some_families_and_the_result_drives(tmp_path, capsys):
    without = [word for name in families.FAMILIES[2:] for word in ("--without", name)]
    command = ["train", MODEL, "--steps", "4", "--episodes", "6", "--json", "--out", str(tmp_path), *without]
    assert main(command) == 0
    brier = json.loads(capsys.readouterr().out)["brier"]
    assert list(brier) == ["all", "idm", "gipps"] and list(brier["all"]) == ["formula", "before", "after"]
    assert "Share of them who do" in (tmp_path / "report.html").read_text()
    Driver(None, Config().updated({"prediction.yielding_weights": str(tmp_path / f"{MODEL}.npz")}))
    for flags, cause in ((["--without", "summo"], "sumo"), (["--data", str(tmp_path)], "simulation alone")):
        assert main(["train", MODEL, *flags]) == 2
        assert cause in capsys.readouterr().err
