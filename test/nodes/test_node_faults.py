"""Processes that die, freeze, fail or are cut off in the middle of a lane change.

With -s, each test prints its time to react.
"""

import json
import math
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from ros_peer import LANE, START_UP, Car, Peer, is_escaping, is_following
from ros_stack import SETTINGS, Bench, two_lanes

from lcplan_ros.messages.outputs import read_trajectory
from lcplan_ros.nodes.domain import private_environment
from lcplan_ros.nodes.processes import STAGES, stack
from lcplan_ros.nodes.supervisor import Supervisor

UPSTREAM = STAGES[:3]


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    with Bench(tmp_path_factory.mktemp("faults")) as bench:
        yield bench


@pytest.fixture
def car(bench):
    car = bench.fresh_car()
    car.begin_lane_change()
    car.lockstep = False
    return car


def takes_the_escape(car):
    reaction, error = car.escape()
    print(f"\nescaping after {reaction:.2f} s, within {error:.2f} m of the verified escape")
    assert reaction <= 0.5 and error < 0.5


def resumes(bench, car):
    """Drive until plans are followed again, from the car's real state, and then into a lane."""
    began, known = time.monotonic(), len(car.trajectories)

    def follows(command):  # the controller may discover a new planner before the test does
        return bench.supervisor.poll() or (is_following(command) and len(car.trajectories) > known)

    car.drive(START_UP, follows, answered=False)
    print(f"following again after {time.monotonic() - began:.1f} s more")
    first = read_trajectory(car.trajectories[-1]).points[0]
    assert min(math.dist(first[1:3], (ego.x, ego.y)) for ego in car.path[-10:]) < 0.5
    car.lockstep = True
    assert car.drive(15.0, lambda _: car.is_settled()) < math.inf, car.statuses[-1].reason
    assert car.stayed_on_the_road()


@pytest.mark.parametrize("node", STAGES)
@pytest.mark.parametrize("fault", ["freeze", "kill"])
def test_a_node_stops_and_comes_back(bench, car, fault, node):
    child = bench.supervisor.running[node]
    child.send_signal(signal.SIGSTOP if fault == "freeze" else signal.SIGKILL)
    try:
        if node in UPSTREAM:
            takes_the_escape(car)
        else:
            car.drive(1.0, answered=False)  # the car brakes by itself
    finally:
        child.send_signal(signal.SIGCONT)
    resumes(bench, car)
    assert (bench.supervisor.running[node] is child) == (fault == "freeze")
    if node != "intake":  # which holds the request, and does not resume a stale one
        assert car.ego.y == pytest.approx(LANE, abs=0.5)


@pytest.mark.parametrize(
    ("fault", "words"), [("raise", "on purpose"), ("nan", "not finite"), ("overrun 2", "")]
)
def test_the_solver_fails(bench, car, fault, words):
    bench.break_planner(fault)
    takes_the_escape(car)
    assert words in car.statuses[-1].reason
    bench.break_planner("")
    resumes(bench, car)


def test_the_obstacles_stop(bench, car):
    car.traffic = lambda t: None
    takes_the_escape(car)
    assert "/lcplan/obstacles" in car.statuses[-1].reason
    car.traffic = lambda t: []
    resumes(bench, car)


def test_every_core_is_loaded(bench, car):
    burn = "import time\nend = time.monotonic() + 60\nwhile time.monotonic() < end: pass"
    burners = [subprocess.Popen([sys.executable, "-c", burn]) for _ in os.sched_getaffinity(0)]
    try:
        car.drive(3.0)
    finally:
        for burner in burners:
            burner.kill()
            burner.wait()
    print(f"\n{sum(map(is_escaping, car.commands[-60:]))} of 60 commands escaped")
    resumes(bench, car)
    assert car.ego.y == pytest.approx(LANE, abs=0.5)


def test_the_nodes_start_in_reverse_order_beside_a_moving_car(tmp_path):
    environment = private_environment(os.environ)
    table = stack(SETTINGS, map_file=two_lanes(tmp_path), sim_time=True)
    with Peer(environment) as peer, Supervisor(table, environment) as supervisor:
        car = Car(peer)
        car.lockstep = False
        for name in reversed(STAGES):
            assert all(command.acceleration <= 0.0 and command.reason for command in car.commands)
            supervisor.start(name)
            assert car.drive(START_UP, lambda _, name=name: name in peer.health, answered=False) < math.inf
        assert car.drive(5.0, is_following) < math.inf


def test_on_two_hosts_it_changes_lanes_through_loss_and_escapes_in_a_partition(tmp_path):
    isolated = ["unshare", "--user", "--map-root-user", "--net"]
    if missing := [tool for tool in ("unshare", "nsenter", "ip", "nft") if not shutil.which(tool)]:
        pytest.skip(f"needs {', '.join(missing)}")
    if subprocess.run([*isolated, "nft", "add", "table", "ip", "probe"], capture_output=True).returncode:
        pytest.skip("network namespaces with nftables are not allowed here")
    script = [sys.executable, str(Path(__file__).parents[1] / "two_hosts.py"), str(tmp_path)]
    done = subprocess.run([*isolated, *script], stdout=subprocess.PIPE, timeout=2 * START_UP, check=True)
    result = json.loads(done.stdout)
    print(f"\n{result}")
    assert result["packets_lost"] > 10 and result["lane_after_loss"] == pytest.approx(LANE, abs=0.5)
    assert result["reaction"] <= 0.5 and result["error"] < 0.5
    assert result["resumed"] and result["stayed_on_the_road"]
