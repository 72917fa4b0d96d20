"""The readers of recorded traffic, against the motions from which the files were made."""

import dataclasses
import math
import re

import made_bags as bags
import made_scenarios
import made_tables as tables
import numpy as np
import pytest
from made_tables import LANE, Car

from lcplan_ros.maps.navigator import Navigator
from lcplan_ros.messages.common import header_fields
from lcplan_ros.support import tables as table
from lcplan_ros.support.errors import InputError
from lcplan_ros.training.sources.folder import read_folder
from lcplan_ros.training.sources.recording import Sighting
from lcplan_ros.world.inputs import ObstacleClass

TIME, ID, X, Y, YAW, SPEED, LENGTH, WIDTH, KIND = Sighting
CARS = tables.traffic()
FEW = tables.traffic(seconds=2.0, per_lane=1)


def read(path, map_file=None, **options):
    said = []
    recordings = read_folder(path, map_file, said.append, **options)
    for recording in recordings:
        assert np.isfinite(recording.rows).all() and (np.diff(recording.rows[:, TIME]) >= 0.0).all()
    return recordings, "\n".join(said)


def names(recordings):
    return [recording.name for recording in recordings]


def of(recording, number):
    return recording.rows[recording.rows[:, ID] == number]


def assert_shows(recording, cars, origin=(0.0, 0.0), sense=1, first_id=0, rate=10):
    """`origin` is where the road's left edge begins."""
    assert set(recording.rows[:, ID]) == {first_id + car.id for car in cars}
    for car in cars:
        rows = of(recording, first_id + car.id)
        np.testing.assert_allclose(rows[:, TIME], np.array(car.frames(rate)) / rate)
        s, d, yaw, speed = car.pose(rows[:, TIME])
        np.testing.assert_allclose(rows[:, [X, Y]], origin + sense * np.column_stack([s, d]), atol=0.02)
        np.testing.assert_allclose(sense * np.exp(1j * rows[:, YAW]), np.exp(1j * yaw), atol=0.005)
        np.testing.assert_allclose(rows[:, SPEED], speed, atol=0.02)
        np.testing.assert_allclose(
            rows[0, LENGTH:], (car.length, car.width, ObstacleClass[car.kind.upper()]), atol=0.01
        )


def lanes_beside(recording, row):
    """Return y of the lanes' centres where a vehicle is, from its right to its left."""
    place = recording.road.locate(*row[[X, Y, YAW]])[0]
    return [lane.centre[0, 1] for lane in recording.road.section_of[place.lane].lanes]


@pytest.mark.parametrize("name", ["period.csv", "period.txt"])
def test_ngsim_gives_the_centres_headings_and_lanes(tmp_path, name):
    (recording,), said = read(tables.write_ngsim(tmp_path / name, CARS))
    assert (recording.name, recording.ego, said) == ("period", None, "")
    assert_shows(recording, CARS)
    for row in recording.rows[[0, -1]]:
        assert lanes_beside(recording, row) == pytest.approx(LANE * np.array([-2.5, -1.5, -0.5]), abs=0.01)
        assert Navigator(recording.road).corridor(*row[[X, Y, YAW]]) is not None


def test_an_ngsim_heading_does_not_know_the_future(tmp_path):
    cut = [dataclasses.replace(car, seconds=3.0) for car in CARS]  # in the middle of the lane change
    (whole,), _ = read(tables.write_ngsim(tmp_path / "whole.csv", CARS))
    (start,), _ = read(tables.write_ngsim(tmp_path / "start.csv", cut))
    assert start.rows[:, YAW].max() > 0.05
    np.testing.assert_array_equal(start.rows, whole.rows[: len(start.rows)])


def test_a_standing_car_keeps_its_direction_and_does_not_spin_with_the_noise(tmp_path):
    rows = tables.ngsim_rows([*FEW, Car(9, 2, 150.0, 0.0)], backward=True)
    for row, noise in zip(rows, np.random.default_rng(0).normal(0.0, 0.2, (len(rows), 2)), strict=True):
        row["Local_X"], row["Local_Y"] = noise + (row["Local_X"], row["Local_Y"])
    (recording,), _ = read(tables.write_csv(tmp_path / "queue.csv", rows))
    assert np.cos(of(recording, 9)[:, YAW]).max() < -math.cos(0.1)


def test_the_combined_download_is_split_by_location_period_and_direction(tmp_path, monkeypatch):
    monkeypatch.setattr(table, "_CHUNK", 200)
    a, b, c, d, e = (tables.traffic(2.0, 1, seed) for seed in range(5))
    rows = tables.ngsim_rows(a) + tables.ngsim_rows(b, tables.US101 + 885_000)
    rows += tables.ngsim_rows(c, tables.I80, "i-80") * 2
    rows += tables.ngsim_rows(d, location="lankershim", direction=2)
    rows += tables.ngsim_rows(e, location="lankershim", direction=4, backward=True)
    crossing = tables.ngsim_rows(a, location="lankershim", direction=1)
    rows += [row | {"Local_X": row["Local_Y"], "Local_Y": row["Local_X"]} for row in crossing]
    recordings, said = read(tables.write_combined(tmp_path / "all.csv", rows))
    assert names(recordings) == [
        *("all i-80", "all lankershim northbound", "all lankershim southbound"),
        *("all us-101 period 1", "all us-101 period 2"),
    ]
    for i, cars in ((0, c), (1, d), (3, a), (4, b)):
        assert_shows(recordings[i], cars)
    assert_shows(recordings[2], e, (600.0, 0.0), -1)
    assert re.search(r"i-80: line \d+ repeats another.* 63 in all", said)
    assert "eastbound: these vehicles cross the road; 63 rows" in said


def test_periods_that_overlap_on_the_clock_stay_apart(tmp_path):
    late = [dataclasses.replace(car, appears=885.0) for car in tables.traffic(2.0, 1, seed=1)]
    rows = tables.ngsim_rows(late) + tables.ngsim_rows(FEW, tables.US101 + 885_000)
    (first, second), said = read(tables.write_csv(tmp_path / "both.csv", rows))
    assert_shows(first, late)
    assert_shows(second, FEW)
    assert not said


def test_a_clock_that_a_spreadsheet_has_rounded_does_no_harm(tmp_path):
    rows = [row | {"Global_Time": "1.11885E+12"} for row in tables.ngsim_rows(tables.traffic(15.0, 1))]
    assert_shows(read(tables.write_csv(tmp_path / "rounded.csv", rows))[0][0], tables.traffic(15.0, 1))


def test_an_id_that_is_used_again_is_another_vehicle_and_one_in_two_places_is_left_out(tmp_path):
    later, twin = Car(1, 3, 0.0, 9.0, appears=20.0, seconds=2.0), Car(2, 1, 200.0, 9.0, seconds=1.0)
    (recording,), said = read(tables.write_ngsim(tmp_path / "ids.csv", [*FEW, later, twin]))
    assert_shows(recording, [FEW[0], FEW[2], dataclasses.replace(later, id=4)])
    assert "lines 23 and 86 put vehicle 2 in two places" in said


def test_the_road_has_unused_lanes_and_an_auxiliary_lane_that_ends(tmp_path):
    through = [Car(lane, lane, 0.0, 25.0, seconds=20.0) for lane in (1, 3)]
    weaving = [Car(10 + i, 4, 200.0, 25.0, appears=i, seconds=1.6) for i in range(10)]
    rows = tables.ngsim_rows([*through, *weaving, Car(30, 9, 0.0, 10.0)])
    rows = [row | {"Lane_ID": 5} if row["Lane_ID"] == 9 else row for row in rows]
    (recording,), said = read(tables.write_csv(tmp_path / "ramp.csv", rows))
    before, beside, after = (lanes_beside(recording, of(recording, 1)[frame]) for frame in (40, 88, 160))
    assert beside == pytest.approx(LANE * np.array([-3.5, -2.5, -1.5, -0.5]), abs=0.01)
    assert before == after == beside[1:]
    assert "lane 5 lies 18.3 m from the next" in said


def test_the_number_that_all_lanes_have_in_a_junction_makes_no_lane(tmp_path):
    rows = tables.ngsim_rows([Car(lane, lane, 0.0, 10.0) for lane in (1, 2)])
    rows = [row | {"Lane_ID": 0} if row["Frame_ID"] > 30 else row for row in rows]
    (recording,), _ = read(tables.write_csv(tmp_path / "street.csv", rows))
    assert lanes_beside(recording, recording.rows[0]) == pytest.approx([-1.5 * LANE, -0.5 * LANE], abs=0.01)


@pytest.mark.parametrize("rate", [25, 30])
def test_highd_gives_each_carriageway(tmp_path, rate):
    opposite = tables.traffic(seed=1)
    tables.write_highd(tmp_path, CARS, opposite, rate=rate, speed_limit=33.33)
    (lower, upper), said = read(tmp_path)
    assert (lower.name, upper.name, said) == ("01_tracks lower", "01_tracks upper", "")
    assert_shows(lower, CARS, (0.0, -tables.LOWER[0]), rate=rate)
    assert_shows(upper, opposite, (tables.HIGHD_LENGTH, -tables.UPPER[-1]), -1, 100, rate)
    assert lanes_beside(lower, lower.rows[0]) == pytest.approx([-33.15, -29.49, -25.83])
    assert lanes_beside(upper, upper.rows[0]) == pytest.approx([-10.33, -13.99, -17.65])
    assert upper.road.lanes[0].speed_limit[0] == 33.33


def test_highd_without_its_meta_files_says_what_it_assumes(tmp_path):
    tracks = tables.write_highd(tmp_path, FEW, FEW)
    known, _ = read(tracks)
    for meta in tmp_path.glob("*Meta.csv"):
        meta.unlink()
    guessed, said = read(tracks)
    for a, b in zip(known, guessed, strict=True):
        np.testing.assert_array_equal(a.rows[:, :KIND], b.rows[:, :KIND])
        assert lanes_beside(b, b.rows[0]) == pytest.approx(lanes_beside(a, a.rows[0]), abs=0.02)
    assert "01_recordingMeta.csv is missing; 25 Hz" in said and "01_tracksMeta.csv is missing" in said


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("24.0;27.66;31.32;34.98", "54;58", "01_tracks.csv: the vehicles that go right are about y = 29.5 m"),
        ("24.0;27.66", "24.0;wide", "01_recordingMeta.csv: line 2: lowerLaneMarkings must be numbers"),
        ("1,25,", "1,0,", "01_recordingMeta.csv: line 2: frameRate must be a number from 1 to 1000"),
    ],
)
def test_a_wrong_meta_file_is_named(tmp_path, old, new, cause):
    tables.write_highd(tmp_path, FEW)
    meta = tmp_path / "01_recordingMeta.csv"
    meta.write_text(meta.read_text().replace(old, new))
    with pytest.raises(InputError, match=cause):
        read(tmp_path)


def german(value):
    return f"{value:,}".translate(str.maketrans(",.", ".,"))


@pytest.mark.parametrize(
    "saved",
    [
        {"delimiter": ";", "cell": german, "encoding": "cp1252"},
        {"delimiter": "\t", "encoding": "utf-16"},
        {"columns": tables.FREEWAY[::-1], "encoding": "utf-8-sig"},
        {"cell": lambda value: f" {value:.13e}"},
    ],
)
def test_a_table_may_be_saved_in_many_ways(tmp_path, saved):
    path = tables.write_csv(
        tmp_path / "saved.CSV", tables.ngsim_rows(FEW), **{"columns": tables.FREEWAY} | saved
    )
    encoding = saved.get("encoding", "utf-8")
    header, *lines = path.read_text(encoding).splitlines()
    path.write_text("\r".join(["Straße 101", "", header.upper(), *lines[:5], "", *lines[5:], ""]), encoding)
    (recording,), said = read(path)
    assert_shows(recording, FEW)
    assert not said


@pytest.mark.parametrize(
    ("column", "cell", "cause"),
    [
        ("Local_Y", "far", "line 42: Local_Y must be a number, not 'far'"),
        ("Local_Y", '"12,5"', "line 42: Local_Y must be a number, not '12,5'"),
        ("Local_Y", "inf", "line 42: Local_Y must be a number, not 'inf'"),
        ("Local_Y", "1,234.5", "line 42: has more cells than the table's 18 columns"),
        ("Local_Y", "1,234,567.5", "line 42: has more cells than the table's 18 columns"),
        ("Local_Y", '"5', "line 42: a quote is not closed"),
        ("v_length", "-3", "line 42: v_Length must be a number from 0 to 656"),
        ("Vehicle_ID", "1.5", "line 42: Vehicle_ID must be a whole number"),
    ],
)
@pytest.mark.parametrize("chunk", [20, 1000])
def test_a_bad_cell_is_named_with_its_line(tmp_path, monkeypatch, column, cell, cause, chunk):
    monkeypatch.setattr(table, "_CHUNK", chunk)
    rows = tables.ngsim_rows(FEW)
    rows[40][column] = "HERE"
    path = tables.write_csv(tmp_path / "bad.csv", rows, tables.FREEWAY)
    path.write_text(path.read_text().replace("HERE", cell))
    with pytest.raises(InputError, match=re.escape(f"bad.csv: {cause}")):
        read(tmp_path)


def test_rows_that_lack_a_value_are_counted(tmp_path):
    rows = tables.ngsim_rows(FEW)
    rows[3]["Local_X"], rows[30]["v_Vel"] = "", "n/a"
    (recording,), said = read(tables.write_csv(tmp_path / "holes.csv", rows))
    assert len(recording.rows) == len(rows) - 2
    assert "holes.csv: line 5: Local_X has no value; such rows are left out, 2 in all" in said


def test_tables_that_would_be_misread_are_refused(tmp_path):
    rows = tables.ngsim_rows(FEW)
    with pytest.raises(InputError, match="line 1: the header lacks v_Vel"):
        read(tables.write_csv(tmp_path / "a.csv", rows, [name for name in tables.NGSIM if name != "v_Vel"]))
    with pytest.raises(InputError, match="v_Width is about 1.8, but must be in feet"):
        read(tables.write_csv(tmp_path / "b.csv", [row | {"v_Width": 1.8} for row in rows]))
    path = tables.write_ngsim(tmp_path / "c.txt", FEW)
    path.write_text(path.read_text().replace(str(tables.US101 + 500), "", 1))
    with pytest.raises(InputError, match="line 6: has fewer cells"):
        read(path)


@pytest.fixture
def road(tmp_path):
    path = tmp_path / "road.yaml"
    path.write_text("lanes:\n- [[20, 0], [20, 500]]\n- [[16.5, 0], [16.5, 500]]\n")
    return path


def assert_follows_the_leader(recording, messages=20, centre=0.0):
    own, leader = of(recording, recording.ego), recording.rows[recording.rows[:, ID] != recording.ego]
    assert len(own) == len(leader) == messages and len(set(leader[:, ID])) == 1
    for rows, ahead in ((own, centre), (leader, bags.GAP)):
        truth = [(20.0, bags.ego_y(t) + ahead, bags.NORTH, bags.SPEED) for t in leader[:, TIME]]
        np.testing.assert_allclose(rows[:, X:LENGTH], truth, atol=1e-4)
    np.testing.assert_allclose(leader[:, LENGTH:KIND], [(4.5, 1.9)] * messages, atol=1e-6)


@pytest.mark.parametrize(
    ("objects", "storage", "compression", "centre"),
    [
        (bags.ours, "MCAP", "FILE", 0.0),
        (lambda t: bags.carla(t, "/carla/objects"), "SQLITE3", "MESSAGE", 0.0),
        (bags.autoware, "SQLITE3", "NONE", 1.2),  # its odometry is at the rear axle
    ],
)
def test_a_bag_gives_the_others_and_the_ego(tmp_path, road, objects, storage, compression, centre):
    path = bags.write(tmp_path / "drive", bags.drive(bags.odometry, objects), storage, compression)
    settings = {"vehicle.length": 5.0, "vehicle.rear_axle": 1.2}
    for given in (tmp_path, path, path / "metadata.yaml"):
        (recording,), said = read(given, road, settings=settings)
        assert (recording.name, said) == ("drive", "")
        assert_follows_the_leader(recording, centre=centre)
        assert of(recording, recording.ego)[0, LENGTH] == 5.0


def test_the_ego_is_where_it_was_when_the_others_were_seen(tmp_path, road):
    def seen_earlier(t):
        topic, kind, _, fields = bags.ours(t - 0.12, "lidar", (bags.ego_y(t - 0.12) + bags.GAP, 0.0, 0.0))
        return topic, kind, t, fields

    lidar = bags.tf(bags.START, "map", "lidar", 20.0, 0.0, bags.NORTH, "/tf_static")
    (recording,), _ = read(
        bags.write(tmp_path / "late", [lidar, *bags.drive(bags.odometry, seen_earlier)]), road
    )
    assert recording.rows[0, TIME] == pytest.approx(bags.START - 0.12)
    assert_follows_the_leader(recording)


@pytest.mark.parametrize("ids", ["none", "new in each message", "swapped", "huge"])
def test_ids_stay_with_the_vehicles_whatever_the_bag_says(tmp_path, road, ids):
    random = np.random.default_rng(0)

    def three(t):
        """The one in the left lane is replaced by one far behind it."""
        age = t - bags.START
        given = {
            "none": [0, 0, 0],
            "new in each message": random.integers(2**31, size=3).tolist(),
            "swapped": [1, 2, 3] if age < 0.3 else [2, 3, 1],
            "huge": [2**31 - i for i in (1, 2, 3)],
        }[ids]
        places = [
            (20.0, 15.0, 4.0),
            (20.0, 30.0, 5.0),
            (16.5, 14.0, 6.0) if age < 0.5 else (16.5, -40.0, 7.0),
        ]
        common = {"yaw": bags.NORTH, "speed": bags.SPEED, "width": 1.9}
        cars = [
            {"id": key, "x": x, "y": bags.ego_y(t) + ahead, "length": length, **common}
            for key, (x, ahead, length) in zip(given, places, strict=True)
        ]
        return *bags.ours(t)[:3], {"header": header_fields(t), "obstacles": list(random.permutation(cars))}

    (recording,), _ = read(bags.write(tmp_path / "ids", bags.drive(bags.odometry, three)), road)
    others = recording.rows[recording.rows[:, ID] != recording.ego]
    pairs = np.unique(others[:, [ID, LENGTH]], axis=0)
    assert pairs[:, 0].tolist() == [1, 2, 3, 4] and sorted(pairs[:, 1]) == [4, 5, 6, 7] and len(others) == 60


def test_values_that_a_sensor_lacks_are_filled_in_or_counted(tmp_path, road):
    messages = bags.drive(bags.odometry, bags.ours)
    messages[21][3]["obstacles"][0] |= {"speed": math.nan, "yaw": math.nan}
    messages[31][3]["obstacles"].append({"id": 8, "x": math.nan, "length": 4.0, "width": 2.0})
    (recording,), said = read(bags.write(tmp_path / "holes", messages), road)
    assert_follows_the_leader(recording)
    assert "holes: detections without a position are left out, 1 in all" in said


def test_a_jump_in_time_begins_another_recording(tmp_path, road):
    starts = (bags.START, bags.START + 20.0, bags.START + 5.0)
    messages = [message for start in starts for message in bags.drive(bags.odometry, bags.ours, start=start)]
    in_turn = [
        (topic, kind, bags.START + i // 2 / 20, fields) for i, (topic, kind, _, fields) in enumerate(messages)
    ]
    recordings, _ = read(bags.write(tmp_path / "loop", in_turn), road)
    assert names(recordings) == ["loop stretch 1", "loop stretch 2", "loop stretch 3"]
    for recording, start in zip(recordings, starts, strict=True):
        assert recording.rows[0, TIME] == start
        assert_follows_the_leader(recording)


def test_a_bag_that_cannot_be_used_says_what_it_needs(tmp_path, road):
    second = bags.drive(bags.odometry, bags.ours, lambda t: bags.ours(t, topic="/radar"))
    path = bags.write(tmp_path / "two", second)
    with pytest.raises(InputError, match="two: several topics .* choose with --obstacles"):
        read(path, road)
    with pytest.raises(InputError, match="two: holds no map; .* --map"):
        read(path, topics={"obstacles": "/radar"})
    assert_follows_the_leader(read(path, road, topics={"obstacles": "/radar"})[0][0])
    astray = bags.drive(bags.odometry, lambda t: (*bags.ours(t)[:3], bags.ours(t - 500.0)[3]))
    with pytest.raises(InputError, match="stamps on /obstacles do not match"):
        read(bags.write(tmp_path / "clocks", astray), road)
    unplaced = bags.drive(bags.odometry, lambda t: bags.ours(t, "lidar"))
    with pytest.raises(InputError, match="no message can be used on /obstacles.*lidar"):
        read(bags.write(tmp_path / "frames", unplaced), road)


def test_loose_parts_stay_one_bag_when_some_are_lost(tmp_path, road):
    path = bags.write_split(tmp_path / "parts", bags.drive(bags.odometry, bags.ours, seconds=6.0), 12)
    for name in ("metadata.yaml", "drive_4.db3", "drive_5.db3", "drive_6.db3"):
        (path / name).unlink()
    (path / "drive_11.db3").write_bytes(b"")
    (before, after), said = read(path, road)
    assert names([before, after]) == ["drive stretch 1", "drive stretch 2"]
    assert_follows_the_leader(before, 40)
    assert_follows_the_leader(after, 40)
    assert "drive_11.db3: is empty; that part is left out" in said


def test_a_folder_may_mix_everything(tmp_path, road):
    messages = bags.drive(bags.odometry, bags.ours)
    bags.write_split(tmp_path / "split", messages, 4)
    (bags.write_split(tmp_path / "unlisted", messages, 4) / "metadata.yaml").unlink()
    for name in ("run_0.db3", "run_1.db3", "same.db3"):  # whole drives, though numbered as parts are
        bags.write_humble(tmp_path / name, messages)
    bags.write(tmp_path / "alone", bags.drive(bags.odometry))
    tables.write_ngsim(tmp_path / "same.txt", FEW)
    (tmp_path / "highd").mkdir()
    tables.write_highd(tmp_path / "highd", FEW)
    (tmp_path / "highd" / "back").symlink_to(tmp_path)
    (tmp_path / "costs.csv").write_text("id,price\n1,2\n")
    (tmp_path / "._same.txt").write_bytes(b"\0\5")
    recordings, said = read(tmp_path, road)
    assert names(recordings) == [
        *("highd/01_tracks lower", "run_0", "run_1", "same", "same (2)", "split", "unlisted/drive")
    ]
    for recording in recordings:
        if recording.ego is not None:
            assert_follows_the_leader(recording)
    assert said.splitlines() == [
        f"{tmp_path / 'alone'}: has no obstacle topic, and is left out",
        f"{tmp_path}: not read as recordings: costs.csv",
    ]


def test_commonroad_files_keep_their_order_and_stems_beside_a_map(tmp_path):
    pytest.importorskip("commonroad")
    for name in ("b.XML", "a.xml"):
        (tmp_path / name).write_text(made_scenarios.recording())
    empty = re.sub(r"(?s)<(dynamicObstacle|obstacle) .*</\1>", "", (tmp_path / "a.xml").read_text())
    (tmp_path / "map.xml").write_text(empty)
    recordings, said = read(tmp_path, tmp_path / "map.xml")
    assert names(recordings) == ["a", "b"] and "serves as the map alone" in said
    with pytest.raises(InputError, match="map.xml: has fewer than two recorded vehicles"):
        read(tmp_path)


def test_a_folder_with_nothing_to_read_says_what_is_accepted(tmp_path):
    for _ in range(2):
        with pytest.raises(InputError, match="CommonRoad.*bags.*NGSIM or highD"):
            read(tmp_path)
        (tmp_path / "notes.txt").write_text("Vehicle_ID is the first column.\n")
    with pytest.raises(InputError, match="absent: No such file"):
        read(tmp_path / "absent")
