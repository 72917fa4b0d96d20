"""`lcplan tune`, and the fit beneath it."""

import json
import math
import sys

import numpy as np
import pytest

from lcplan_ros.api import Config
from lcplan_ros.cli.main import main
from lcplan_ros.sim import tuning
from lcplan_ros.sim.catalog import open_world
from lcplan_ros.sim.episode import run_episode

SLOW_START = "duration: 3\nroad: {lanes: 1}\nego: {speed: 2}\n"
SMALL = ["--generations", "3", "--population", "6", "--episodes", "1", "--workers", "1", "--json"]


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "start.yaml").write_text(SLOW_START)
    return str(tmp_path / "start.yaml")


def test_the_fit_finds_a_known_optimum_through_noise_and_keeps_to_the_limits():
    def losses(trials):
        return [
            math.log(trial.settings["weights.jolt"] / 0.06) ** 2
            + trial.settings["planner.headway"]
            + np.random.default_rng(trial.seed).normal()
            for trial in trials
        ]

    study = tuning.Study(["any"], ["weights.jolt", "planner.headway"], {}, episodes=2)
    *_, (values, _) = tuning.fit(study, 25, 8, losses)
    assert values == pytest.approx({"weights.jolt": 0.06, "planner.headway": 0.6}, rel=0.1)


def test_a_timid_car_is_tuned_into_one_that_gets_further(scenario, tmp_path, capsys):
    timid = [
        "--set",
        "weights.acceleration=0.5",
        "--set",
        "vehicle.length=4.4",
        "--vary",
        "weights.acceleration",
    ]
    assert main(["tune", scenario, *timid, *SMALL, "--out", str(tmp_path / "out")]) == 0
    assert json.loads(capsys.readouterr().out)["improved"]
    tuned = Config.load(tmp_path / "out" / "tuned.yaml")
    before, after = (
        run_episode(open_world(scenario, 99, {"weights.acceleration": weight})).summary["mean_speed"]
        for weight in (0.5, tuned.weights.acceleration)
    )
    assert after > 1.05 * before and tuned.vehicle.length == 4.4


def test_a_fit_that_gains_nothing_leaves_the_start(scenario, tmp_path, capsys):
    idle = ["--vary", "weights.wrong_side", "--generations", "1"]
    assert main(["tune", scenario, *SMALL, *idle, "--out", str(tmp_path)]) == 0
    assert not json.loads(capsys.readouterr().out)["improved"]
    assert Config.load(tmp_path / "tuned.yaml") == Config()


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("weights.jlot", "did you mean 'weights.jolt'"),
        ("style", "only positive quantities"),
        ("safety.margin", "the guard rests on it"),
        ("weights.jolt", "pip install 'lcplan_ros[tune]'"),
    ],
)
def test_what_cannot_be_fitted_is_named(name, words, scenario, tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "cmaes", None)
    assert main(["tune", scenario, "--vary", name, *SMALL, "--out", str(tmp_path)]) == 2
    assert words in capsys.readouterr().err
