"""The nodes as separate processes, for a test to drive and to break."""

import contextlib
import os
import sys
from pathlib import Path

from ros_peer import TWO_LANES, Car, Peer

from lcplan_ros.nodes.processes import Process, stack
from lcplan_ros.nodes.supervisor import Supervisor

LCPLAN = [sys.executable, str(Path(sys.executable).with_name("lcplan"))]
SETTINGS = {"planner.rate": 20.0, "desired_speed": 10.0, "ros.request": "keep"}


class FaultyPlanner(Process):
    def command(self):
        python, _, *arguments = super().command()
        return [python, str(Path(__file__).with_name("faulty_planner.py")), *arguments]


def two_lanes(folder):
    (folder / "two lanes é.yaml").write_text(TWO_LANES)
    return str(folder / "two lanes é.yaml")


@contextlib.contextmanager
def started(processes, peer, environment=None):
    with Supervisor(processes, environment) as supervisor:
        for process in processes:
            supervisor.start(process.name)
        peer.wait_for_nodes([process.name for process in processes], supervisor)
        yield supervisor


class Bench:
    """The four nodes on simulated time, and a car on two lanes."""

    def __init__(self, folder):
        self._fault = folder / "fault"
        self._map = two_lanes(folder)
        self._closing = contextlib.ExitStack()
        self.break_planner("")

    def __enter__(self):
        table = stack(SETTINGS, map_file=self._map, sim_time=True)
        table = [FaultyPlanner(**vars(p)) if p.name == "planner" else p for p in table]
        with contextlib.ExitStack() as closing:
            self.peer = closing.enter_context(Peer())
            self.car = Car(self.peer)
            environment = {**os.environ, "PLANNER_FAULT": str(self._fault)}
            self.supervisor = closing.enter_context(started(table, self.peer, environment))
            self._closing = closing.pop_all()
        return self

    def __exit__(self, *_):
        self._closing.close()

    def break_planner(self, fault):
        self._fault.write_text(fault)

    def fresh_car(self):
        self.break_planner("")
        self.car.restart()
        return self.car
