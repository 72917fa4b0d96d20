"""What reaches the Driver from a bag, whatever its storage, dialect, frames or damage."""

import math
import re

import made_bags as made
import pytest
from made_bags import GAP, NORTH, SPEED, START, drive, ego_y, odometry, ours, tf, write, write_humble
from made_maps import xodr
from rosbags.typesys import Stores

from lcplan_ros.bridges.bags import codec
from lcplan_ros.bridges.bags.feed import Feed
from lcplan_ros.bridges.bags.setting_up import set_up
from lcplan_ros.bridges.bags.storage import open_bag
from lcplan_ros.support.errors import InputError


def read(path, map_file=None, settings=None, **wishes):
    """Return the steps, the set-up and the warnings."""
    warnings = []
    with open_bag(path, warnings.append) as bag:
        setup = set_up(bag, wishes, settings or {}, map_file, warnings.append)
        return list(Feed(bag, setup.source, warnings.append)), setup, "\n".join(warnings)


def assert_following(steps, count=20, rear_axle=0.0):
    """Every step has the ego on its way, and the leader alone, GAP ahead at the same speed."""
    assert [step.time for step in steps] == pytest.approx([START + i / 20 for i in range(count)])
    for step in steps:
        ((observed, (leader,)),) = step.observations
        ego = step.ego
        assert (ego.x, ego.y, ego.yaw, ego.speed) == pytest.approx(
            (20, ego_y(step.time) + rear_axle, NORTH, SPEED)
        )
        assert (leader.x, leader.y, leader.yaw) == pytest.approx((20, ego_y(observed) + GAP, NORTH), abs=1e-6)
        assert (leader.speed, leader.length, leader.width) == pytest.approx((SPEED, 4.5, 1.9))


@pytest.mark.parametrize("bare", [False, True])
@pytest.mark.parametrize(
    "form", ["MCAP NONE", "MCAP STORAGE", "MCAP FILE", "SQLITE3 NONE", "SQLITE3 FILE", "SQLITE3 MESSAGE"]
)
def test_every_storage_reads_the_same(tmp_path, form, bare):
    path = write(tmp_path / "bag", drive(odometry, ours), *form.split())
    if bare:
        file = next(path.glob("bag.*"))
        path = file.rename(tmp_path / f"Fahrt #1 à 100%?{''.join(file.suffixes).upper()}")
    assert_following(read(path)[0])


def test_a_split_bag_is_read_in_order_with_or_without_its_metadata(tmp_path):
    path = made.write_split(tmp_path / "bag", drive(odometry, ours))
    assert_following(read(path / "metadata.yaml")[0])
    (path / "metadata.yaml").unlink()
    steps, _, warnings = read(path)
    assert_following(steps)
    assert "metadata.yaml is missing" in warnings


@pytest.mark.parametrize("writer", [write, write_humble])
@pytest.mark.parametrize(
    ("objects", "store", "rear_axle"),
    [
        (ours, Stores.ROS2_HUMBLE, 0.0),
        (made.carla, Stores.ROS2_HUMBLE, 0.0),
        (made.carla, Stores.ROS2_FOXY, 0.0),
        (lambda t: made.carla(t, "/carla/objects"), Stores.ROS2_HUMBLE, 0.0),
        (made.autoware, Stores.ROS2_HUMBLE, 1.3),
        (lambda t: made.autoware(t, "Predicted"), Stores.ROS2_HUMBLE, 1.3),
        (lambda t: made.autoware(t, package="autoware_auto_perception_msgs"), Stores.ROS2_HUMBLE, 1.3),
    ],
)
def test_every_dialect_gives_the_same_leader(tmp_path, writer, objects, store, rear_axle):
    path = writer(tmp_path / "bag", drive(odometry, objects), store=codec.known_types(store))
    assert_following(read(path)[0], rear_axle=rear_axle)


def test_a_carla_bag_brings_its_map_and_its_vehicle(tmp_path):
    pytest.importorskip("carla")
    wheels = [{"position": {"x": x}} for x in (1.6, 1.6, -1.4, -1.4)]
    latched = [
        ("/carla/map", "std_msgs/msg/String", START, {"data": xodr()}),
        (
            "/carla/ego_vehicle/vehicle_info",
            "carla_msgs/msg/CarlaEgoVehicleInfo",
            START,
            {"id": 3, "wheels": wheels},
        ),
    ]
    ticks = drive(
        lambda t: odometry(t, "/carla/ego_vehicle/odometry"),
        made.carla,
        lambda t: made.carla(t, "/carla/objects"),
    )
    steps, setup, warnings = read(
        write_humble(tmp_path / "a.db3", latched + ticks), settings={"vehicle.width": 2.2}
    )
    assert_following(steps)
    vehicle = setup.config.vehicle
    assert (vehicle.length, vehicle.width, vehicle.wheelbase) == pytest.approx((4.8, 2.2, 3.0))
    assert (len(setup.road.lanes), setup.road_origin, warnings) == (4, "/carla/map", "")


def test_ambiguous_topics_are_listed_with_the_flag_that_chooses(tmp_path):
    path = write(tmp_path / "bag", drive(odometry, lambda t: odometry(t, "/wheels", x=0.0), ours))
    with pytest.raises(InputError, match="/odometry, /wheels; choose with --odometry"):
        read(path)
    with pytest.raises(InputError, match="did you mean '/wheels'"):
        read(path, odometry="/wheel")
    assert_following(read(path, odometry="odometry")[0])
    steps, _, warnings = read(path, odometry="/wheels", obstacles="none")
    assert steps[0].ego.x == 0.0 and "taken as empty" in warnings


def test_obstacles_in_a_sensor_frame_are_placed_at_their_own_stamp(tmp_path):
    def late_lidar(t):  # it looks to the left from 2 m ahead of base_link, and is 70 ms old
        topic, kind, _, fields = ours(t - 0.07, "lidar", (0.0, 2.0 - GAP, -NORTH))
        return topic, kind, t, fields

    mount = tf(START - 1, "base_link", "lidar", 2.0, 0.0, NORTH, "/tf_static")
    steps = read(
        write(
            tmp_path / "bag",
            [mount, *drive(odometry, seconds=0.2, start=START - 0.2), *drive(odometry, late_lidar)],
        )
    )[0]
    assert_following(steps[4:])


def test_odometry_in_another_frame_is_carried_into_the_maps(tmp_path):
    (tmp_path / "road.yaml").write_text("lanes: [[[20, 0], [20, 500]]]")
    makers = (
        lambda t: tf(t, "map", "odom", 15.0, 0.0, 0.0),
        lambda t: odometry(t, frame="odom", x=5.0),
        ours,
    )
    assert_following(read(write(tmp_path / "bag", drive(*makers)), tmp_path / "road.yaml")[0])


def test_obstacles_in_an_unknown_frame_are_refused_with_both_names(tmp_path):
    steps, _, warnings = read(write(tmp_path / "bag", drive(odometry, lambda t: ours(t, "radar"))))
    assert not any(step.observations for step in steps)
    assert "from frame 'radar' to frame 'map'" in warnings


@pytest.mark.parametrize("form", ["MCAP NONE", "MCAP STORAGE", "MCAP FILE", "SQLITE3 NONE"])
def test_a_bag_that_was_cut_short_is_read_that_far(tmp_path, form):
    file = next(write(tmp_path / "bag", drive(odometry, ours, seconds=50), *form.split()).glob("bag.*"))
    whole = file.read_bytes()
    file.write_bytes(whole[: len(whole) * 2 // 5])
    steps, _, warnings = read(file.parent)
    assert 100 < len(steps) < 1000 and "is damaged" in warnings
    assert_following(steps[:-1], len(steps) - 1)
    assert file.read_bytes() == whole[: len(whole) * 2 // 5]


def test_a_missing_part_and_a_garbled_message_are_passed_over_with_a_warning(tmp_path):
    path = made.write_split(tmp_path / "split", drive(odometry, ours), parts=2)
    (path / "drive_1.db3").unlink()
    steps, _, warnings = read(path)
    assert len(steps) == 10 and "drive_1.db3: No such file" in warnings
    garbled = ("/obstacles", ours(START)[1], START, b"\0\1\0\0" + b"\xff" * 40)
    steps, _, warnings = read(write(tmp_path / "bag", [garbled, *drive(odometry, ours)]))
    assert_following(steps)
    assert "/obstacles: messages are skipped" in warnings


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "No such file"),
        (b"", "is empty"),
        (b"hello", "not an sqlite3 or MCAP bag"),
        (b"#ROSBAG V2.0\n", "rosbags-convert"),
        (b"SQLite format 3\0" + bytes(5000), "is damaged"),
        (b"\x89MCAP0\r\n" + b"\xff" * 99, "is damaged"),
    ],
    ids=lambda value: str(value)[:16],
)
def test_an_unreadable_bag_gives_one_line_that_names_it(tmp_path, content, cause):
    path = tmp_path / "drive.db3"
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(InputError, match=f"^{re.escape(str(path))}: [^\n]*{cause}[^\n]*$"):
        read(path)


def test_late_and_repeated_odometry_is_dropped_but_a_loop_goes_on(tmp_path):
    stamps = [0.0, 0.1, 0.1, 0.05, 0.2, 5.0, 0.0, 0.1]
    messages = [("/odometry", made.ODOMETRY, 2e3 + i, odometry(START + t)[3]) for i, t in enumerate(stamps)]
    steps = read(write(tmp_path / "bag", messages))[0]
    assert [step.time - START for step in steps] == pytest.approx([0.0, 0.1, 0.2, 5.0, 0.0, 0.1])
    assert all(math.isfinite(step.ego.x) for step in steps)
