"""What was written against the release still runs, and what it stored still opens. See CONTRIBUTING.md."""

import json
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from rosbags.highlevel import AnyReader

from lcplan_ros.api import Config, Road
from lcplan_ros.bridges.bags import codec
from lcplan_ros.cli.main import main
from lcplan_ros.messages import inputs, outputs
from lcplan_ros.settings import flatten, walk

HERE = Path(__file__).parent
RELEASED = HERE / "released"
PROMISED = json.loads((RELEASED / "surface.json").read_text())


@pytest.fixture(scope="module")
def offered():
    command = [sys.executable, HERE / "surface.py", HERE.parents[1]]
    return json.loads(subprocess.check_output(command))


def broken_calls(then, now):
    """Yield how a call that fitted the arguments `then` may not fit those `now`."""
    by_position = [name for name, positional, _ in then if positional]
    if [name for name, positional, _ in now if positional][: len(by_position)] != by_position:
        yield f"no longer takes {by_position} in this order"
    yield from (f"no longer takes {name}" for name, *_ in then if name not in [a[0] for a in now])
    needed = [name for name, _, required in then if required]
    yield from (f"now needs {name}" for name, _, required in now if required and name not in needed)


def breaks(then, now, place=""):
    """Yield each thing that was there and has gone or changed. New things break nothing."""
    for name, before in then.items():
        if name not in now:
            yield f"{place}{name} has gone"
        elif name == "arguments":
            yield from (f"{place}{fault}" for fault in broken_calls(before, now[name]))
        elif name == "choices":
            yield from (f"{place}no longer takes {a}" for a in before if now[name] and a not in now[name])
        elif isinstance(before, dict):
            yield from breaks(before, now[name], f"{place}{name}: ")
        elif before != now[name]:
            yield f"{place}{name} was {before} and is {now[name]}"


@pytest.mark.parametrize("kind", ["python", "flags", "launch", "nodes", "messages"])
def test_nothing_has_gone_or_changed(offered, kind):
    assert PROMISED[kind] and list(breaks(PROMISED[kind], offered[kind])) == []


def test_no_command_needs_more_than_it_did_and_every_scenario_keeps_its_name(offered):
    for command, flags in PROMISED["flags"].items():
        assert {flag for flag, it in offered["flags"][command].items() if it["required"]} <= flags.keys()
    assert set(PROMISED["scenarios"]) <= set(offered["scenarios"])


@pytest.mark.parametrize(
    "change",
    [
        lambda step: step.pop(),
        lambda step: step.insert(2, ["new", True, False]),
        lambda step: step.append(["new", False, True]),
    ],
    ids=["an argument goes", "one is put between", "one is needed"],
)
def test_the_comparison_notices_a_break(change):
    changed = json.loads(json.dumps(PROMISED["python"]))
    change(changed["api.Driver"]["members"]["step"]["arguments"])
    assert list(breaks(PROMISED["python"], changed))


def test_every_setting_takes_every_value_that_it_did():
    declared = {name: declaration for name, declaration, _ in walk(Config())}
    for name, values in PROMISED["settings"].items():
        for value in values:
            kind = type(values[0])
            assert declared[name].check(name, kind(value)) == value


def test_a_users_own_optimiser_and_predictor_drive():
    assert runpy.run_path(str(RELEASED / "program.py"))["ego"].y == pytest.approx(3.5, abs=0.3)


@pytest.mark.parametrize("name", ["settings.yaml", "vehicle.yaml"])
def test_settings_open_whole(name):
    written = yaml.safe_load((RELEASED / name).read_text())
    read = {key: value for key, _, value in walk(Config.load(RELEASED / name))}
    assert flatten(written["/**"]["ros__parameters"] if "/**" in written else written).items() <= read.items()


def test_a_lanes_file_opens_whole():
    road = Road.load(RELEASED / "road.yaml")
    assert sum(lane.length for lane in road.lanes) == pytest.approx(700.0)
    assert (road.stop_wait, road.lanes[0].speed_limit[0], road.stop_lines[0][0, 0]) == (2.0, 13.9, 400.0)


def test_a_scenario_drives_and_its_summary_keeps_every_key_with_its_meaning(capsys):
    assert main(["run", str(RELEASED / "scenario.yaml"), "--seed", "3", "--json"]) == 0
    then, now = json.loads((RELEASED / "summary.json").read_text()), json.loads(capsys.readouterr().out)
    assert {key: type(now[key]) for key in then} == {key: type(value) for key, value in then.items()}
    for key in ("version", "scenario", "outcome", "merged", "collisions", "off_road", "stop_gaps", "seed"):
        assert now[key] == then[key]
    assert now["others_speed"] == pytest.approx(then["others_speed"], rel=0.1)
    assert now["plan_ms"].keys() == then["plan_ms"].keys()


def test_a_bag_replays_with_its_own_map_settings_and_request(capsys):
    assert main(["replay", str(RELEASED / "bag"), "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert (summary["map"], summary["cycles"], summary["warnings"]) == ("/lcplan/recorded/road", 12, [])
    assert summary["states"].keys() & {"prepare", "probe", "change"}


def test_every_message_of_ours_in_that_bag_is_read_by_todays_layouts():
    readers = {
        "obstacles": lambda message: len(inputs.read_obstacles(message)) > 1,
        "trajectory": lambda message: np.ptp(outputs.read_trajectory(message).points[:, 0]) > 4.0,
        "command": lambda message: abs(outputs.read_command(message).speed - 10.0) < 2.0,
        "status": lambda message: outputs.read_status(message).state != "",
    }
    seen = set()
    with AnyReader([RELEASED / "bag"]) as bag:
        for connection, _, data in bag.messages():
            message = codec.known_types().deserialize_cdr(data, connection.msgtype)
            topic = connection.topic.removeprefix("/lcplan/")
            if topic in readers and readers[topic](message):
                seen.add(topic)
    assert seen == readers.keys()
