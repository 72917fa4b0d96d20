"""Traffic lights in scenarios: for the ego, for the other drivers, in the report and in a bag."""

import io
import json
import re

import numpy as np
import pytest
from PIL import Image, ImageColor

from lcplan_ros.cli.main import main
from lcplan_ros.report import pictures
from lcplan_ros.report.log import BoxColumn
from lcplan_ros.sim.catalog import open_world
from lcplan_ros.sim.drive import Drive
from lcplan_ros.support.errors import InputError
from lcplan_ros.world.outputs import Command

SCENARIO = """
duration: 16
road: {lanes: 2, length: 400}
lights: [{s: 100, green: 1, amber: 3, red: 9}]
ego: {s: 50, speed: 9}
settings: {desired_speed: 9}
requests: [{manoeuvre: keep}]
cars: [{lane: 1, s: 55, speed: 9}, {lane: 1, s: 87, speed: 9}]
"""


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "lights.yaml").write_text(SCENARIO)
    return tmp_path / "lights.yaml"


def test_a_run_waits_for_green_shows_the_light_and_replays_to_the_same_stop(scenario, tmp_path, capsys):
    bag, sheet = tmp_path / "run.mcap", tmp_path / "run.png"
    assert (
        main(["run", str(scenario), "--out", str(tmp_path), "--record", str(bag), "--png", str(sheet)]) == 0
    )
    assert json.loads((tmp_path / "summary.json").read_text())["red_lights_run"] == 0
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    shown = json.loads(re.search(r'id="drive"[^>]*>(.*?)</script>', page)[1])
    assert {name for name, _ in shown["lights"]} == {"1"} and "waiting at the red light" in page
    assert {dict(frame["lights"])["1"] for frame in shown["frames"]} == {"green", "amber", "red"}
    pixels = np.array(Image.open(io.BytesIO(sheet.read_bytes()))).reshape(-1, 3)
    assert (pixels == ImageColor.getrgb(pictures.LIGHTS["red"])).all(axis=1).sum() > 200

    def replay(*options):
        capsys.readouterr()
        assert main(["replay", str(bag), "--json", *options]) == 0
        return json.loads(capsys.readouterr().out)

    with_lights = replay()
    assert with_lights["topics"]["lights"] == "/lcplan/lights" and with_lights["deviation"]["p99"] < 0.2
    assert replay("--lights", "none")["deviation"]["p99"] > 0.2


def test_other_drivers_stop_unless_amber_comes_too_late_and_the_judge_counts_a_run_red(scenario):
    world = open_world(str(scenario))
    drive = Drive(world)
    while world.time < 12.0:
        drive.advance(Command(world.time, 0.0, 9.0, 0.0))
    late, near = world.others[:, BoxColumn.X] + 2.0
    assert 96.0 < late < 100.0 < near and drive.finish().summary["red_lights_run"] == 1


@pytest.mark.parametrize(
    ("lights", "words"),
    [
        ("[{green: 5}]", "needs 's'"),
        ("[{s: 9, id: a}, {s: 90, id: a}]", "same id"),
        ("[{s: 900}]", "no lane"),
    ],
)
def test_a_light_that_cannot_be_placed_is_refused(tmp_path, lights, words):
    (tmp_path / "a.yaml").write_text(f"road: {{length: 200}}\nlights: {lights}")
    with pytest.raises(InputError, match=words):
        open_world(str(tmp_path / "a.yaml"))
