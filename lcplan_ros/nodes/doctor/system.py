"""What lies between topics: packages, clocks, frames, the map, and the nodes' own complaints."""

from __future__ import annotations

import importlib.util
import statistics
from collections.abc import Iterable, Iterator, Mapping

from lcplan_ros.config import Config
from lcplan_ros.maps.road import Road
from lcplan_ros.messages.inputs import read_odometry
from lcplan_ros.nodes.doctor.findings import OK, PROBLEM, WARNING, Finding
from lcplan_ros.nodes.doctor.heard import Heard, Hearing
from lcplan_ros.nodes.odometry import MISMATCH
from lcplan_ros.nodes.processes import require_messages
from lcplan_ros.support.errors import InputError, collecting_warnings

_LEVELS = (OK, WARNING, PROBLEM)
_WALL_CLOCK = 1e9  # s; no simulation runs for this long


def packages(needed: Iterable[str], reads_opendrive: bool) -> Iterator[Finding]:
    for package in needed:
        try:
            require_messages(package)
        except InputError as error:
            text, _, remedy = str(error).partition(": ")
            yield Finding(PROBLEM, "packages", text, remedy)
    if reads_opendrive and not importlib.util.find_spec("carla"):
        yield Finding(
            PROBLEM, "packages", "missing carla, which reads the map", "install the extra `opendrive`"
        )


def clocks(
    config: Config, by_role: Mapping[str, Heard], hearing: Hearing, sim_time: bool
) -> Iterator[Finding]:
    clock = hearing.topics["/clock"]
    if sim_time and len(set(clock.stamps)) == 1 < len(clock.stamps):
        yield Finding(PROBLEM, "clock", "/clock stands still", "let the simulator or the bag run")
    limits = {
        "obstacles": config.intake.timeout,
        "steering": config.intake.timeout,
        "lights": config.intake.light_timeout,
    }
    odometry = by_role["odometry"]
    if not odometry.ages:
        return
    behind = statistics.median(odometry.ages)
    if abs(behind) > MISMATCH:
        simulated = odometry.stamps[-1] < _WALL_CLOCK or bool(clock.publishers)
        remedy = (
            "use_sim_time:=true, or --sim-time"
            if simulated and not sim_time
            else "synchronise the hosts' clocks"
        )
        remedy = "stamp by /clock, or do without simulated time" if sim_time else remedy
        yield Finding(
            PROBLEM, "clock", f"{odometry.name} is stamped {behind:.1f} s behind the stack's clock", remedy
        )
    for role, limit in limits.items():
        if (
            (heard := by_role.get(role))
            and heard.ages
            and abs(late := statistics.median(heard.ages) - behind) > limit
        ):
            setting = "intake.light_timeout" if role == "lights" else "intake.timeout"
            remedy = f"raise {setting}" if 0.0 < late < MISMATCH else "stamp both by the same clock"
            yield Finding(
                PROBLEM, "clock", f"{heard.name} is stamped {late:.2f} s behind the odometry", remedy
            )


def frames(by_role: Mapping[str, Heard], hearing: Hearing) -> Iterator[Finding]:
    odometry = by_role["odometry"].last
    if odometry is None:
        return
    fixed, body = odometry.header.frame_id.lstrip("/") or "map", odometry.child_frame_id.lstrip("/")
    if fixed != "map":
        text = f"the odometry is in '{fixed}', and the map is taken to be in that frame too"
        yield Finding(WARNING, "frames", text, f"if it is, start RViz with rviz_frame:={fixed}")
    for heard in (by_role[role] for role in ("obstacles", "route") if role in by_role):
        for frame in sorted(heard.frames - {"", fixed, body}):
            text = f"{heard.name} is in '{frame}', and the odometry in '{fixed}'"
            if not importlib.util.find_spec("tf2_ros"):
                yield Finding(
                    PROBLEM, "frames", text, f"install tf2_ros_py, or publish it in '{fixed}' or '{body}'"
                )
            elif _root(frame, hearing.frames) != _root(fixed, hearing.frames):
                yield Finding(PROBLEM, "frames", text, "publish the transform between the two on /tf")


def _root(frame: str, parents: Mapping[str, str]) -> str:
    for _ in parents:  # no further, since a broken tree may loop
        frame = parents.get(frame, frame)
    return frame


def the_map(config: Config, path: str, by_role: Mapping[str, Heard]) -> Iterator[Finding]:
    with collecting_warnings() as doubts:
        road = Road.load(path, config.intake.local_xy)
    yield from (Finding(WARNING, "map", doubt) for doubt in doubts)
    if (odometry := by_role["odometry"].last) is not None:
        ego = read_odometry(odometry)
        if road.locate(ego.x, ego.y, ego.yaw):
            yield Finding(OK, "map", f"the car is on a lane of {path}")
        else:
            text = (
                f"the car, at ({ego.x:.1f}, {ego.y:.1f}) heading {ego.yaw:.2f} rad, is on no lane of {path}"
            )
            yield Finding(
                PROBLEM, "map", text, "give the map that it is localised on, with its projector file"
            )
    if road.lights and not ("lights" in by_role and by_role["lights"].publishers):
        yield Finding(
            WARNING, "map", "it has lights, and nothing gives their state", "each will be a stop line"
        )


def switches(by_role: Mapping[str, Heard]) -> Iterator[Finding]:
    override = by_role.get("manual override")
    if override and override.last is not None and override.last.data:
        text = f"{override.name} is true, so CARLA drops the stack's commands"
        yield Finding(PROBLEM, "manual override", text, "press B in carla_manual_control, or publish false")


def own_nodes(hearing: Hearing, namespace: str, names: Iterable[str]) -> Iterator[Finding]:
    said = {name: hearing.diagnostics.get(f"{namespace.rstrip('/')}/{name}") for name in names}
    if not any(said.values()):
        yield Finding(OK, "nodes", f"the stack is not running in {namespace}; its inputs alone were examined")
        return
    for name, status in said.items():
        if status is None:
            yield Finding(
                PROBLEM, name, "is not running, or is still starting", "see the output of the launch"
            )
        else:
            yield Finding(_LEVELS[min(status[0], 2)], name, status[1])
