"""`lcplan demo`, `lcplan up` and the launch files, as a user starts and stops them."""

import contextlib
import importlib.util
import json
import os
import signal
import subprocess
import sys

import psutil
import pytest
from ros_peer import PATIENCE, START_UP, Car, Peer, is_following
from ros_stack import LCPLAN, two_lanes
from rosbags.highlevel import AnyReader

from lcplan_ros.api import Config, Road
from lcplan_ros.bridges.bags.topics import ROAD
from lcplan_ros.maps.formats import stored
from lcplan_ros.nodes.domain import private_environment
from lcplan_ros.nodes.processes import STAGES, bag_player, stack
from lcplan_ros.nodes.wire import LATCHED
from lcplan_ros.resources import share_folder
from lcplan_ros.settings_file import read_settings

ROS2_LAUNCH = [sys.executable, "-c", "import sys, ros2cli.cli; sys.exit(ros2cli.cli.main())", "launch"]
needs_launch = pytest.mark.skipif(not importlib.util.find_spec("ros2launch"), reason="needs `ros2 launch`")


@contextlib.contextmanager
def terminal(command, **options):
    """Run a command in a process group of its own, as a shell does."""
    options["preexec_fn"] = lambda: signal.signal(
        signal.SIGINT, signal.SIG_DFL
    )  # a background job ignores it
    with subprocess.Popen(command, start_new_session=True, text=True, **options) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def children(process):
    return psutil.Process(process.pid).children(recursive=True)


def alive(processes):
    _, left = psutil.wait_procs(processes, timeout=3.0)
    return [process for process in left if process.status() != psutil.STATUS_ZOMBIE]


def test_the_demo_merges_without_contact_and_records_a_bag(tmp_path):
    command = [*LCPLAN, "demo", "--json", "--out", "out", "--record", "drive"]
    done = subprocess.run(command, cwd=tmp_path, stdout=subprocess.PIPE, timeout=2 * START_UP)
    summary = json.loads(done.stdout)
    assert done.returncode == 0 and summary["merged"] and summary["collisions"] == 0
    assert (tmp_path / "out" / "report.html").stat().st_size > 10_000
    with AnyReader([tmp_path / "drive"]) as bag:
        counts = {
            connection.topic.removeprefix("/lcplan/"): connection.msgcount for connection in bag.connections
        }
    assert counts["odometry"] == counts["obstacles"] == pytest.approx(20 * summary["duration"], abs=2)
    assert counts["status"] == summary["cycles"] and counts["trajectory"] and counts["command"]


def test_ctrl_c_ends_the_demo_and_leaves_no_process():
    with terminal([*LCPLAN, "demo"], stderr=subprocess.PIPE) as demo:
        assert any("lcplan.simulator" in line and " s  " in line for line in demo.stderr)
        nodes = children(demo)
        domains = {node.environ()["ROS_DOMAIN_ID"] for node in nodes}
        os.killpg(demo.pid, signal.SIGINT)
        assert "Traceback" not in demo.stderr.read() and demo.wait(PATIENCE) == 130
        assert len(nodes) == 5 and not alive(nodes)
    assert len(domains) == 1 and domains != {os.environ["ROS_DOMAIN_ID"]}


def test_up_respawns_a_node_takes_a_bags_map_and_its_nodes_die_with_it(tmp_path):
    with Peer() as peer, terminal([*LCPLAN, "up", "--sim-time"]) as up:
        peer.sender("std_msgs/String", ROAD, LATCHED)({"data": stored.dumps(Road.load(two_lanes(tmp_path)))})
        respawns_the_controller(peer, up)
        car = Car(peer)
        assert car.drive(PATIENCE, is_following, answered=False) < PATIENCE
        nodes = children(up)
        up.kill()
        assert len(nodes) == 4 and peer.wait(PATIENCE, lambda: not alive(nodes))


def respawns_the_controller(peer, launcher):
    peer.wait_for_nodes()
    assert peer.says("intake", "no odometry on /lcplan/odometry")
    (controller,) = [child for child in children(launcher) if "controller" in child.cmdline()]
    controller.kill()
    peer.wait(0.3)
    del peer.health["controller"]
    peer.wait_for_nodes()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["up", "--map", "absent.yaml"], "absent.yaml"),
        (["up", "--map", "bad.yaml"], "bad.yaml"),
        (["up", "--set", "planner.rte=20"], "planner.rate"),
        (["up", "--namespace", "my car"], "my car"),
        (["demo", "noncoperative"], "noncooperative"),
    ],
)
def test_bad_input_ends_the_launch_with_status_2(tmp_path, arguments, words):
    (tmp_path / "bad.yaml").write_text("lanes: 3")
    done = subprocess.run(
        [*LCPLAN, *arguments], cwd=tmp_path, capture_output=True, text=True, timeout=START_UP
    )
    assert done.returncode == 2 and words in done.stderr and "Traceback" not in done.stderr


def test_a_private_domain_drops_every_way_to_other_hosts():
    users = {"ROS_DOMAIN_ID": "42", "ROS_STATIC_PEERS": "car", "ROS_DISCOVERY_SERVER": "car", "HOME": "/home"}
    private = private_environment(
        {**users, "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "ROS_DISTRO": "humble"}
    )
    assert "car" not in private.values() and private["HOME"] == "/home" and private["ROS_DOMAIN_ID"] != "42"
    assert (private["ROS_AUTOMATIC_DISCOVERY_RANGE"], private["ROS_LOCALHOST_ONLY"]) == ("LOCALHOST", "1")
    with Peer(private):
        assert private_environment(users)["ROS_DOMAIN_ID"] != private["ROS_DOMAIN_ID"]


def test_two_runs_get_different_domains_though_neither_has_a_node_yet():
    script = (
        "import os; from lcplan_ros.nodes.domain import private_environment; os.getpid = lambda: 7;"
        "print(private_environment({})['ROS_DOMAIN_ID'], flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    runs = [subprocess.Popen([LCPLAN[0], "-c", script], **pipes) for _ in range(2)]
    domains = {int(run.stdout.readline()) for run in runs}
    for run in runs:
        run.communicate(b"\n")
    assert len(domains) == 2


def test_the_vehicle_file_holds_the_values_that_apply_without_it(foreign_messages):
    given = read_settings(share_folder() / "config" / "vehicle.yaml", Config())
    without = {
        name: value for name, value in stack({}, bridge="autoware")[0].parameters.items() if "." in name
    }
    assert Config().updated(given) == Config().updated(without)


def test_a_replayed_bag_cannot_speak_on_the_stacks_own_topics():
    command = bag_player("my bag", "/lcplan", clock=True, loop=False)
    assert {"my bag", "--clock", "/lcplan/command:=/recorded/command"} <= set(
        command
    ) and "--loop" not in command


@needs_launch
def test_ros2_launch_starts_and_respawns_the_stack(tmp_path):
    command = [*ROS2_LAUNCH, share_folder() / "launch/stack.launch.py", f"map:={two_lanes(tmp_path)}"]
    with Peer() as peer, terminal([*command, "set:=planner.rate=20 style=aggressive"]) as launch:
        respawns_the_controller(peer, launch)
        nodes = children(launch)
        os.killpg(launch.pid, signal.SIGINT)
        assert launch.wait(PATIENCE) == 0 and len(nodes) == len(STAGES) and not alive(nodes)


@needs_launch
@pytest.mark.parametrize("refused", ["map:=bad.yaml", "set:=planner.rte=20"])
def test_ros2_launch_ends_with_an_error_when_something_is_refused(tmp_path, refused):
    (tmp_path / "bad.yaml").write_text("lanes: 3")
    with terminal([*ROS2_LAUNCH, share_folder() / "launch/stack.launch.py", refused], cwd=tmp_path) as launch:
        assert launch.wait(START_UP) != 0


@needs_launch
def test_ros2_launch_drives_the_simulator_to_the_end(tmp_path):
    with terminal([*ROS2_LAUNCH, share_folder() / "launch/sim.launch.py", f"out:={tmp_path}"]) as launch:
        assert launch.wait(2 * START_UP) == 0
    assert json.loads((tmp_path / "summary.json").read_text())["collisions"] == 0
