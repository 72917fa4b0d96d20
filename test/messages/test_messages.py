"""Our messages: what crosses the wire comes back whole, and their layouts never change."""

import dataclasses
import math
from types import SimpleNamespace

import numpy as np
import pytest
from rclpy.serialization import deserialize_message, serialize_message

from lcplan_ros.api import Driver, EgoState, Obstacle, Road
from lcplan_ros.messages import common, inputs, outputs, scene
from lcplan_ros.nodes.cadence import Cadence
from lcplan_ros.nodes.wire import build, message_type
from lcplan_ros.resources import share_folder
from lcplan_ros.support.errors import InputError
from lcplan_ros.world.inputs import Costmap, ObstacleClass, Request
from lcplan_ros.world.outputs import Signal

HEADER = common.header_fields(1.7e9 + 0.25)

# Users' bags hold these. A change to a line here makes every one of them unplayable: add a column to
# a Table, or add a new message.
RELEASED = {
    "Table": "string[] columns, uint32[] shape, float64[] values",
    "Table32": "string[] columns, uint32[] shape, float32[] values",
    "Obstacle": "uint64 id, float64 x, float64 y, float64 yaw, float64 speed, float64 length, float64 width, "
    "uint8 classification, float64[] outline",
    "ObstacleArray": "std_msgs/Header header, Obstacle[] obstacles",
    "LaneRequest": "uint8 maneuver",
    "VehicleGeometry": "float64 length, float64 width, float64 wheelbase, "
    "float64 rear_axle, float64 max_steer",
    "Scene": "std_msgs/Header header, string fault, string warning, string motive, Table situation, "
    "Table ego, Table state, Table stations, Table lanes, float64[] stop_lines, float64[] leave_by, "
    "uint64[] ids, Table tracks, Table32 history",
    "Predictions": "std_msgs/Header header, Scene scene, Table manoeuvres, Table32 paths, Table32 forecasts",
    "Trajectory": "std_msgs/Header header, Table points, float64 branch_time, "
    "Table escape, uint8 turn_signal",
    "Command": "std_msgs/Header header, float64 acceleration, float64 speed, float64 steering_angle, "
    "uint8 turn_signal, string reason",
    "PlannerStatus": "std_msgs/Header header, string state, string reason, string refusal, Table costs, "
    "uint32 valid_particles, uint32 iterations, float64 plan_ms",
    "Deliberation": "std_msgs/Header header, string[] names, string[] refusals, Table candidates, "
    "Table terms, Table paths, uint64[] followers, float64[] beliefs, uint64[] predicted, Table predictions",
    "Route": "std_msgs/Header header, int64[] lanes, float64 x, float64 y",
    "Steering": "std_msgs/Header header, float64 angle",
    "TrafficLights": "std_msgs/Header header, uint64[] ids, uint8[] states, string[] names",
}


def sent(kind, fields):
    kind = message_type(kind)
    return deserialize_message(serialize_message(build(kind, fields)), kind)


def assert_same(got, wanted):
    """Also the types and the memory layout, or the kernels would compile anew in a running node."""
    if dataclasses.is_dataclass(wanted):
        for field in dataclasses.fields(wanted):
            assert_same(getattr(got, field.name), getattr(wanted, field.name))
    elif isinstance(wanted, tuple):
        for pair in zip(got, wanted, strict=True):
            assert_same(*pair)
    elif isinstance(wanted, np.ndarray):
        assert (got.dtype, got.shape, got.tobytes()) == (wanted.dtype, wanted.shape, wanted.tobytes())
        assert got.flags.c_contiguous and got.flags.writeable
    else:
        assert got == wanted and isinstance(got, int) == isinstance(wanted, (int, np.integer))


def test_the_released_layouts_have_not_changed():
    layouts = {}
    for path in (share_folder() / "msg").glob("*.msg"):
        lines = (" ".join(line.partition("#")[0].split()) for line in path.read_text().splitlines())
        layouts[path.stem] = ", ".join(line for line in lines if line and "=" not in line)
    assert layouts == RELEASED


@pytest.mark.parametrize(
    ("kind", "codes", "prefix"),
    [("LaneRequest", Request, ""), ("Obstacle", ObstacleClass, ""), ("Command", Signal, "SIGNAL_")],
)
def test_constants_equal_the_enumerations(kind, codes, prefix):
    assert [getattr(message_type(f"lcplan_ros/{kind}"), prefix + code.name) for code in codes] == list(codes)


@pytest.mark.parametrize("obstacles", [None, [], [Obstacle(2**64 - 1, 5e5 + 30, 5e6 + 3.5, 0, 9, 4, 1.8)]])
def test_a_whole_cycle_survives_the_wire(obstacles):
    driver = Driver(Road.from_centerlines([[[5e5 - 50, 5e6 + d], [5e5 + 300, 5e6 + d]] for d in (0, 3.5)]))
    driver.request("left")
    out = driver.step(1.7e9 + 0.25, EgoState(5e5, 5e6, 0.01, 10.0), obstacles)
    predictions = driver.prediction.predict(out.scene)
    fields = scene.predictions_fields(HEADER, predictions)
    assert_same(scene.read_predictions(sent("lcplan_ros/Predictions", fields)), predictions)
    status = sent("lcplan_ros/PlannerStatus", outputs.status_fields(HEADER, out.status))
    assert outputs.read_status(status) == out.status
    weighed = out.plan.deliberation()
    fields = outputs.deliberation_fields(HEADER, weighed, out.predictions)
    again, predictions = outputs.read_deliberation(sent("lcplan_ros/Deliberation", fields))
    np.testing.assert_equal(
        [list(again.candidates), again.beliefs], [list(weighed.candidates), weighed.beliefs]
    )
    np.testing.assert_equal(predictions, dict(out.predictions))
    command = sent("lcplan_ros/Command", outputs.command_fields(HEADER, out.command))
    assert outputs.read_command(command) == out.command
    if obstacles is not None:
        trajectory = sent("lcplan_ros/Trajectory", outputs.trajectory_fields(HEADER, out.plan.trajectory))
        assert_same(outputs.read_trajectory(trajectory), out.plan.trajectory)


def test_what_only_the_guard_sees_survives_the_wire_and_a_scene_without_it_still_reads():
    driver = Driver(Road.from_centerlines([[[-50, 0], [300, 0]]]))
    cones = [Obstacle(i, 2.0 * i, 2.5, 0, 0, 0.3, 0.3) for i in range(70)]
    seen = driver.step(0.0, EgoState(0.0, 0.0, 0.0, 10.0), cones).scene
    fields = scene.scene_fields(HEADER, seen)
    assert len(seen.further) == 22
    assert_same(scene.read_scene(sent("lcplan_ros/Scene", fields)), seen)

    columns = fields["tracks"]["columns"][:19]  # those of format version 1
    fields["tracks"] = common.table_fields(columns, seen.every_track[columns].tolist())
    fields["situation"] = common.row_fields({"time": 0.0, "observed": 0.0, "lane": 0})
    old = scene.read_scene(sent("lcplan_ros/Scene", fields))
    assert len(old.further) == 0 and old.tracks[columns].tolist() == seen.every_track[columns].tolist()
    assert not any(old.tracks[name].any() for name in old.tracks.dtype.names[19:])


def test_inputs_survive_the_wire_even_as_integers_and_single_precision():
    obstacle = Obstacle(
        np.uint64(3), 1, np.float32(2.5), 0, 4, 5, 2, ObstacleClass.TRUCK, [(1, 2), (3, 4), (5, 7)]
    )
    assert inputs.read_obstacles(
        sent("lcplan_ros/ObstacleArray", inputs.obstacles_fields(HEADER, [obstacle]))
    ) == [obstacle]
    costmap = Costmap(np.array([[0, 100, -1], [5, 0, 0]], np.int8), 0.5, 1.0, 2.0)
    assert_same(
        inputs.read_costmap(sent("nav_msgs/OccupancyGrid", inputs.costmap_fields(HEADER, costmap))), costmap
    )


@pytest.mark.parametrize("scale", [1.0, 0.3, -7.0])
def test_odometry_is_moved_to_the_centre_whatever_the_quaternions_length(scale):
    odometry = sent("nav_msgs/Odometry", inputs.odometry_fields(HEADER, EgoState(1.0, 2.0, math.pi / 2, 3.0)))
    odometry.pose.pose.orientation.z *= scale
    odometry.pose.pose.orientation.w *= scale
    ego = inputs.read_odometry(odometry, offset=1.5)
    assert (ego.x, ego.y, ego.yaw, ego.speed) == pytest.approx((1.0, 3.5, math.pi / 2, 3.0))


@pytest.mark.parametrize("w", [0.0, math.inf, math.nan, 1e200])
def test_a_quaternion_with_no_heading_gives_none(w):
    assert math.isnan(common.yaw_of(SimpleNamespace(x=0.0, y=0.0, z=0.0, w=w)))


def test_a_table_from_another_release_is_read_by_its_column_names():
    table = sent("lcplan_ros/Table", common.table_fields(["y", "new", "x"], [[1, 2, 3], [4, 5, 6]]))
    assert common.read_table(table, ["x", "y", "later"]).tolist() == [[3, 1, 0], [6, 4, 0]]
    table.values.pop()
    with pytest.raises(InputError, match="holds 5 values"):
        common.read_table(table, ["x"])


def test_a_stamp_is_always_valid():
    assert common.stamp_fields(0.9999999999) == {"sec": 1, "nanosec": 0}
    assert common.stamp_fields(-0.25) == {"sec": -1, "nanosec": 750_000_000}
    assert [common.stamp_fields(t)["sec"] for t in (math.nan, 1e300)] == [0, 2**31 - 1]


@pytest.mark.parametrize("obstacles_first", [False, True])
@pytest.mark.parametrize(
    ("rate", "odometry_ms", "obstacles_ms"),
    [(20, 50, 50), (10, 50, 50), (20, 50, 100), (20, 20, 100), (10, 10, 100)],
)
def test_scenes_come_at_the_planners_rate_and_with_the_newest_obstacles(
    rate, odometry_ms, obstacles_ms, obstacles_first
):
    events = [(ms, obstacles_first, "odometry") for ms in range(0, 10_000, odometry_ms)]
    events += [(ms, not obstacles_first, "obstacles") for ms in range(0, 10_000, obstacles_ms)]
    cadence, ages = Cadence(rate), []
    now = observed = 0
    for ms, _, kind in sorted(events):
        now, observed = (ms, observed) if kind == "odometry" else (now, ms)
        due = (
            cadence.on_odometry(now / 1e3)
            if kind == "odometry"
            else cadence.on_obstacles(now / 1e3, ms / 1e3)
        )
        if due and ms >= 1000:
            ages.append(ms - observed)
    assert len(ages) == pytest.approx(9 * rate, abs=1)
    assert sum(age <= 20 for age in ages) >= min(9 * rate, 9000 / obstacles_ms) - 1
