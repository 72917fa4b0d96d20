"""The car and the controller on one host, the other nodes on a second, with a bad link between.

Run it in a new network namespace, which is the first host. It prints what happened as JSON.
"""

import json
import math
import os
import re
import subprocess
import sys
from pathlib import Path

from ros_peer import PATIENCE, Car, Peer, is_following
from ros_stack import SETTINGS, started, two_lanes

from lcplan_ros.nodes.processes import Process, stack


def shell(command, prefix=()):
    return subprocess.run([*prefix, "sh", "-ec", command], check=True, capture_output=True, text=True).stdout


def drop(rule):
    """Filter both directions as packets arrive, so that no sender is told."""
    for prefix in ((), THERE):
        chain = f"chain link {{ type filter hook input priority 0; iifname link0 {rule}; }}"
        shell(f"nft flush ruleset; nft 'table ip test {{ {chain}; }}'", prefix)


class Remote(Process):
    def command(self):
        return [*THERE, *super().command()]


def drive(car):
    car.lockstep = False
    car.drive(PATIENCE, is_following)
    car.commands.clear()
    drop("numgen random mod 10 == 0 counter drop")
    car.begin_lane_change(within=30.0)  # DDS can take several of its heartbeats to resend the request
    car.drive(10.0, lambda _: car.is_settled())
    lost = int(re.search(r"packets (\d+)", shell("nft list ruleset"))[1])
    result = {"packets_lost": lost, "lane_after_loss": car.ego.y}
    result["share_following"] = sum(map(is_following, car.commands)) / len(car.commands)

    drop("accept")
    car.restart()
    car.begin_lane_change()
    car.lockstep = False
    drop("drop")
    result["reaction"], result["error"] = car.escape()
    drop("accept")
    result["resumed_after"] = car.drive(PATIENCE, is_following)
    car.lockstep = True
    result["resumed"] = car.drive(15.0, lambda _: car.is_settled()) < math.inf
    return {**result, "stayed_on_the_road": car.stayed_on_the_road()}


assert not shell("ip address show up"), "this must run in a new network namespace"
# The only network is the link between the two namespaces, and shared memory must not go around it.
os.environ.update(ROS_AUTOMATIC_DISCOVERY_RANGE="SUBNET", FASTDDS_BUILTIN_TRANSPORTS="UDPv4")
os.environ.pop("ROS_LOCALHOST_ONLY", None)
holding = ["unshare", "--net", "sh", "-c", "echo; exec cat"]
with subprocess.Popen(holding, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as second:
    second.stdout.readline()
    THERE = ("nsenter", f"--net=/proc/{second.pid}/ns/net")
    shell(f"ip link add link0 type veth peer name link0 netns {second.pid}")
    for number, host in enumerate(((), THERE), 1):
        shell(f"ip address add 10.77.0.{number}/24 dev link0; ip link set link0 up; ip link set lo up", host)
    for host in ((), THERE):  # DDS never uses a link that was not yet running when it started
        shell("timeout 10 sh -c 'until ip link show link0 | grep -q \"state UP\"; do sleep 0.05; done'", host)
    table = stack(SETTINGS, map_file=two_lanes(Path(sys.argv[1])), sim_time=True)
    table = [p if p.name == "controller" else Remote(**vars(p)) for p in table]
    with Peer() as peer:
        car = Car(peer)
        with started(table, peer):
            print(json.dumps(drive(car)))
