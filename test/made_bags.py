"""Bags of a short straight drive, in each storage and each dialect, written with rosbags alone."""

import math
import sqlite3

import numpy as np
import yaml
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer

from lcplan_ros.bridges.bags import codec
from lcplan_ros.messages.common import header_fields, pose_fields

START, SPEED, GAP = 1000.0, 10.0, 30.0  # s; m/s northward; m to the leader
NORTH = math.pi / 2
ODOMETRY = "nav_msgs/msg/Odometry"


def ego_y(t):
    return 50.0 + SPEED * (t - START)


def odometry(t, topic="/odometry", frame="map", x=20.0):
    pose = {"pose": pose_fields(x, ego_y(t), NORTH)}
    twist = {"twist": {"linear": {"x": SPEED}}}
    fields = {"header": header_fields(t, frame), "child_frame_id": "base_link", "pose": pose, "twist": twist}
    return topic, ODOMETRY, t, fields


def ours(t, frame="map", pose=None, topic="/obstacles"):
    x, y, yaw = pose or (20.0, ego_y(t) + GAP, NORTH)
    leader = {"id": 7, "x": x, "y": y, "yaw": yaw, "speed": SPEED, "length": 4.5, "width": 1.9}
    return (
        topic,
        "lcplan_ros/msg/ObstacleArray",
        t,
        {"header": header_fields(t, frame), "obstacles": [leader]},
    )


def carla(t, topic="/carla/ego_vehicle/objects"):
    """Velocities are in the map frame, and the world's list holds the ego."""
    cars = [(7, GAP, [4.5, 1.9, 1.5])] + [(3, 0.0, [4.8, 2.1, 1.4])] * (topic == "/carla/objects")
    objects = [
        {
            "id": number,
            "pose": pose_fields(20.0, ego_y(t) + ahead, NORTH),
            "twist": {"linear": {"y": SPEED}},
            "shape": {"type": 1, "dimensions": size},
            "classification": 6,
        }
        for number, ahead, size in cars
    ]
    return topic, "derived_object_msgs/msg/ObjectArray", t, {"header": header_fields(t), "objects": objects}


def autoware(t, kind="Tracked", package="autoware_perception_msgs"):
    """Velocities are in the object's own frame."""
    prefix = "initial_" * (kind == "Predicted")
    kinematics = {
        f"{prefix}pose_with_covariance": {"pose": pose_fields(20.0, ego_y(t) + GAP, NORTH)},
        f"{prefix}twist_with_covariance": {"twist": {"linear": {"x": SPEED}}},
    }
    shape = {"dimensions": {"x": 4.5, "y": 1.9}}
    leader = {"object_id": {"uuid": np.arange(16)}, "kinematics": kinematics, "shape": shape}
    return "/objects", f"{package}/msg/{kind}Objects", t, {"header": header_fields(t), "objects": [leader]}


def tf(t, parent, child, x, y, yaw, topic="/tf"):
    pose = pose_fields(x, y, yaw)
    transform = {"translation": pose["position"], "rotation": pose["orientation"]}
    link = {"header": header_fields(t, parent), "child_frame_id": child, "transform": transform}
    return topic, "tf2_msgs/msg/TFMessage", t, {"transforms": [link]}


def drive(*makers, seconds=1.0, start=START):
    """Return each maker's message at every tick of 20 Hz."""
    return [make(start + i / 20) for i in range(round(20 * seconds)) for make in makers]


def write(path, messages, storage="MCAP", compression="NONE", store=None):
    store = store or codec.known_types()
    writer = Writer(path, version=8, storage_plugin=StoragePlugin[storage])
    writer.set_compression(CompressionMode[compression], CompressionFormat.ZSTD)
    connections = {}
    with writer:
        for topic, kind, t, fields in messages:
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=store)
            data = fields if isinstance(fields, bytes) else codec.encode(kind, fields, store)
            writer.write(connections[topic], round(t * 1e9), data)
    return path


def write_humble(path, messages, store=None):
    """Write a bare sqlite file as Humble does, with no definitions."""
    database = sqlite3.connect(path)
    database.executescript(
        """CREATE TABLE topics(id INTEGER PRIMARY KEY, name TEXT, type TEXT, serialization_format TEXT,
            offered_qos_profiles TEXT);
        CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id INTEGER, timestamp INTEGER, data BLOB);
        CREATE INDEX timestamp_idx ON messages (timestamp ASC);"""
    )
    topics = list(dict.fromkeys((topic, kind) for topic, kind, *_ in messages))
    database.executemany("INSERT INTO topics VALUES (NULL, ?, ?, 'cdr', '')", topics)
    rows = [(topics.index((a, k)) + 1, round(t * 1e9), codec.encode(k, f, store)) for a, k, t, f in messages]
    database.executemany("INSERT INTO messages VALUES (NULL, ?, ?, ?)", rows)
    database.commit()
    database.close()
    return path


def write_split(path, messages, parts=12):
    path.mkdir()
    names = [f"drive_{i}.db3" for i in range(parts)]
    for name, indexes in zip(names, np.array_split(np.arange(len(messages)), parts), strict=True):
        write_humble(path / name, [messages[i] for i in indexes])
    listed = {"version": 5, "storage_identifier": "sqlite3", "relative_file_paths": names}
    (path / "metadata.yaml").write_text(yaml.dump({"rosbag2_bagfile_information": listed}))
    return path
