"""Writes a drive as an MCAP bag that viewers show and `lcplan replay` repeats."""

from __future__ import annotations

import contextlib
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rosbags.interfaces import Qos, QosDurability, QosHistory, QosLiveliness, QosReliability, QosTime
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer

from lcplan_ros.bridges.bags import codec, topics
from lcplan_ros.config import Config
from lcplan_ros.maps.formats import stored
from lcplan_ros.maps.graph import Road
from lcplan_ros.messages import inputs, outputs
from lcplan_ros.messages.common import Fields, header_fields, pose_fields, row_fields
from lcplan_ros.messages.markers import markers_fields
from lcplan_ros.settings import walk
from lcplan_ros.support.errors import InputError
from lcplan_ros.support.files import atomic, check_not_input
from lcplan_ros.world.inputs import Costmap, EgoState, Obstacle, Request
from lcplan_ros.world.outputs import Command, Status, Trajectory

if TYPE_CHECKING:
    from lcplan_ros.driver import Output

SETTINGS_VERSION = 1
_LATCHED = (topics.ROAD, topics.SETTINGS, "/lcplan/costmap", "/lcplan/goal")
_MARK = "recorded_by_lcplan"  # in metadata.yaml: only a folder that has it is ever replaced
Inputs = Iterable[str | Path | None]


class Recorder:
    """A context manager. The bag appears when it closes: a folder, or one file if named *.mcap."""

    def __init__(self, path: str | Path, road: Road, config: Config, sources: Inputs = ()) -> None:
        self._road, self._config = road, config
        self._opening = _writer(Path(path), list(sources))
        self._connections: dict[str, Any] = {}
        self._time = 0
        self._shift = 0  # ns added since the clock last jumped back, so that the bag keeps its order
        self.frame = "map"
        self._live: dict[str, float] = {}

    def __enter__(self) -> Recorder:
        self._writer = self._opening.__enter__()
        return self

    def __exit__(self, kind: Any, error: Any, trace: Any) -> None:
        if kind is KeyboardInterrupt:  # what was driven so far is worth keeping
            kind = error = trace = None
        self._opening.__exit__(kind, error, trace)

    def request(self, t: float, name: str) -> None:
        self.write(
            "/lcplan/lane_request", "lcplan_ros/msg/LaneRequest", t, {"maneuver": Request[name.upper()]}
        )

    def goal(self, t: float, x: float, y: float) -> None:
        fields = {"header": header_fields(t, self.frame), "pose": pose_fields(x, y, 0.0)}
        self.write("/lcplan/goal", "geometry_msgs/msg/PoseStamped", t, fields)

    def live_settings(self, settings: Mapping[str, float]) -> None:
        """Note values that hold from the next inputs on."""
        self._live = {topics.LIVE + name: value for name, value in settings.items()}

    def engage(self, t: float, engaged: bool) -> None:
        self.write("/lcplan/engage", "std_msgs/msg/Bool", t, {"data": engaged})

    def lights(self, t: float, lights: Mapping[str, str], observed: float | None = None) -> None:
        fields = inputs.lights_fields(header_fields(t if observed is None else observed, self.frame), lights)
        self.write("/lcplan/lights", topics.OUR_LIGHTS, t, fields)

    def inputs(
        self,
        t: float,
        ego: EgoState,
        obstacles: Sequence[Obstacle] | None,
        obstacles_time: float | None = None,
        costmap: Costmap | None = None,
    ) -> None:
        """Write the arguments of one `Driver.step`."""
        # Stamps, quaternions and single precision round these, and the search would notice.
        exact = {"time": t, "yaw": ego.yaw, **self._live}
        header = header_fields(t, self.frame)
        if costmap is not None:
            exact |= {"costmap_resolution": costmap.resolution, "costmap_yaw": costmap.yaw}
            self.write(
                "/lcplan/costmap", "nav_msgs/msg/OccupancyGrid", t, inputs.costmap_fields(header, costmap)
            )
        if obstacles is not None:
            observed = exact["obstacles_time"] = t if obstacles_time is None else obstacles_time
            fields = inputs.obstacles_fields(header_fields(observed, self.frame), obstacles)
            self.write("/lcplan/obstacles", topics.OUR_OBSTACLES, t, fields)
        self.write(topics.EXACT, "lcplan_ros/msg/Table", t, row_fields(exact))
        self.write("/lcplan/odometry", "nav_msgs/msg/Odometry", t, inputs.odometry_fields(header, ego))
        self.write("/tf", "tf2_msgs/msg/TFMessage", t, inputs.transform_fields(header, ego))

    def outputs(
        self,
        t: float,
        command: Command | None = None,
        trajectory: Trajectory | None = None,
        status: Status | None = None,
    ) -> None:
        header = header_fields(t, self.frame)
        if trajectory is not None:
            fields = outputs.trajectory_fields(header_fields(trajectory.stamp, self.frame), trajectory)
            self.write("/lcplan/trajectory", "lcplan_ros/msg/Trajectory", t, fields)
        if status is not None:
            self.write(
                "/lcplan/status", "lcplan_ros/msg/PlannerStatus", t, outputs.status_fields(header, status)
            )
        if command is not None:
            self.write(
                "/lcplan/command", "lcplan_ros/msg/Command", t, outputs.command_fields(header, command)
            )

    def result(self, t: float, output: Output) -> None:
        """Write what one `Driver.step` returned, with markers if it planned."""
        if output.replanned:
            self.outputs(t, trajectory=output.plan.trajectory, status=output.status)
            fields = markers_fields(
                header_fields(t, self.frame), output.scene, output.plan, self._config.vehicle.body
            )
            self.write("/lcplan/markers", "visualization_msgs/msg/MarkerArray", t, fields)
        self.outputs(t, output.command)

    def step(
        self,
        t: float,
        ego: EgoState,
        obstacles: Sequence[Obstacle] | None,
        obstacles_time: float | None,
        costmap: Costmap | None,
        output: Output,
    ) -> None:
        self.inputs(t, ego, obstacles, obstacles_time, costmap)
        self.result(t, output)

    def write(self, topic: str, kind: str, t: float, fields: Fields) -> None:
        """Write one message at time t, or at the last one's time if that is later."""
        time = round(t * 1e9) + self._shift
        if time < self._time - 1e9:
            self._shift += self._time + 10**7 - time
        self._time = max(self._time, round(t * 1e9) + self._shift)
        if not self._connections:
            settings = {name: value for name, _, value in walk(self._config) if not name.startswith("ros.")}
            described = json.dumps({"version": SETTINGS_VERSION, "settings": settings})
            self._put(topics.SETTINGS, "std_msgs/msg/String", {"data": described})
            self._put(topics.ROAD, "std_msgs/msg/String", {"data": stored.dumps(self._road)})
        self._put(topic, kind, fields)

    def _put(self, topic: str, kind: str, fields: Fields) -> None:
        if topic not in self._connections:
            self._connections[topic] = self._writer.add_connection(
                topic, kind, typestore=codec.known_types(), offered_qos_profiles=[_qos(topic in _LATCHED)]
            )
        self._writer.write(self._connections[topic], self._time, codec.encode(kind, fields))


def _qos(latched: bool) -> Qos:
    durability = QosDurability.TRANSIENT_LOCAL if latched else QosDurability.VOLATILE
    unset = QosTime(0, 0)
    reliable, automatic = QosReliability.RELIABLE, QosLiveliness.AUTOMATIC
    return Qos(QosHistory.KEEP_LAST, 10, reliable, durability, unset, unset, automatic, unset, False)


@contextlib.contextmanager
def _writer(path: Path, sources: list[str | Path | None]) -> Iterator[Writer]:
    bare = path.suffix.lower() == ".mcap"
    check_not_input(path, sources)
    _check_replaceable(path, bare)
    with atomic(path.resolve(), sources) as made:
        folder = made.parent / "bag" if bare else made
        writer = Writer(folder, version=8, storage_plugin=StoragePlugin.MCAP)
        writer.set_compression(CompressionMode.STORAGE, CompressionFormat.ZSTD)
        writer.set_custom_data(_MARK, "true")
        with writer:
            yield writer
        if bare:
            (folder / "bag.mcap").rename(made)


def _check_replaceable(path: Path, bare: bool) -> None:
    if path.exists() and not (path.is_file() if bare else path.is_dir() and _is_ours(path)):
        raise InputError(f"{path}: is in the way, and is not a bag that lcplan wrote; choose another name")


def _is_ours(folder: Path) -> bool:
    names = {file.name for file in folder.iterdir()}
    whole = names == {"metadata.yaml", f"{folder.resolve().name}.mcap"}
    return not names or (whole and _MARK.encode() in (folder / "metadata.yaml").read_bytes())
