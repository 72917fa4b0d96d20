"""The intake node: sensors, requests and the map in, scenes out."""

from __future__ import annotations

import dataclasses
import time
import warnings
from collections import deque
from collections.abc import Callable

from lcplan_ros.intake.stage import Intake
from lcplan_ros.maps import graph
from lcplan_ros.maps.formats import stored
from lcplan_ros.maps.lights import with_boxes
from lcplan_ros.maps.omissions import LeftOut
from lcplan_ros.maps.road import Road
from lcplan_ros.messages.common import Message, seconds, stamp_fields
from lcplan_ros.messages.inputs import read_boxes, read_costmap, read_lights, read_obstacles, read_request
from lcplan_ros.messages.scene import scene_fields
from lcplan_ros.nodes.base import BaseNode
from lcplan_ros.nodes.cadence import Cadence
from lcplan_ros.nodes.frames import FrameError, Frames
from lcplan_ros.nodes.goals import Goals
from lcplan_ros.nodes.health import WARN
from lcplan_ros.nodes.odometry import OdometryFeed
from lcplan_ros.nodes.wire import EVERY, LATCHED, NEWEST, RELIABLE
from lcplan_ros.support.errors import collecting_warnings
from lcplan_ros.warmup import warm_up
from lcplan_ros.world.inputs import Costmap, EgoState, Request, TriggerBox
from lcplan_ros.world.scene import Scene

_WAITING = 4  # obstacle messages that may wait for their transform


class IntakeNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("intake", reads_clock=True)
        self._road, self._map_text = self._load_road(), ""
        self._boxes: list[TriggerBox] = []
        self._request, self._engaged = Request[self.config.ros.request.upper()], self.config.ros.engaged
        self._costmap: Costmap | None = None
        self._epoch = 0
        warm_up(self.config, "intake")
        self._odometry, self._frames = OdometryFeed(self), Frames(self)
        self._goals = Goals(self, self._frames, self._odometry)
        self._rebuild()
        self._cadence = Cadence(self.config.planner.rate)
        self._waiting: deque[Message] = deque(maxlen=_WAITING)
        self._unplaced: Message = None  # a costmap that waits likewise
        self._stamps: deque[Message] = deque(maxlen=8)  # of the latest obstacle messages
        self._refusal = self._costmap_refusal = ""
        self._send = self.sender("lcplan_ros/Scene", "scene")
        self._listen()

    def _listen(self) -> None:
        self.subscribe("nav_msgs/Odometry", "odometry", self._on_odometry, EVERY)
        self.subscribe("lcplan_ros/ObstacleArray", "obstacles", self._on_obstacles, NEWEST)
        self.subscribe("lcplan_ros/LaneRequest", "lane_request", self._on_request, RELIABLE)
        self.subscribe("std_msgs/String", "opendrive", self._on_opendrive, LATCHED)
        self.subscribe("std_msgs/String", "recorded/road", self._on_recorded_road, LATCHED)
        self.subscribe("std_msgs/Bool", "engaged", self._on_engaged, LATCHED)
        self.subscribe_maybe_latched("nav_msgs/OccupancyGrid", "costmap", self._on_costmap, NEWEST)
        self.subscribe("lcplan_ros/TrafficLights", "lights", self._on_lights, EVERY)
        self.subscribe("lcplan_ros/Table", "light_boxes", self._on_boxes, LATCHED)
        self.follow_geometry(self._rebuild)

    def _load_road(self) -> graph.Road | None:
        if self.inputs["map"]:
            return self._read_map(lambda: Road.load(self.inputs["map"], self.config.intake.local_xy))
        if self.inputs["scenario"]:
            from lcplan_ros.nodes.simulator import world_of

            return world_of(self).road
        return None

    def _read_map(self, read: Callable[[], graph.Road]) -> graph.Road:
        """What is left out is logged once. It is no fault of the node's: most maps have something."""
        with collecting_warnings() as doubts:
            warnings.simplefilter("ignore", LeftOut)
            road = read()
        self.health.report("map", "; ".join(doubts), WARN)
        for text in road.left_out.warnings():
            self.get_logger().warning(f"the map: {text}")
        return road

    def _rebuild(self) -> None:
        self._stage = Intake(None, self.config)
        self._use_road()
        self._goals.give_again()
        self._stage.engage(self._engaged)
        self._stage.request(self._request)
        if self._costmap:
            self._stage.set_costmap(self._costmap)
        self._epoch = time.time_ns() // 1_000_000  # so that the planner tells this stage from the last

    def _use_road(self) -> None:
        if self._road is not None:
            road, complaint = with_boxes(self._road, self._boxes) if self._boxes else (self._road, "")
            self.health.report("boxes", complaint, WARN)
            self._stage.set_road(road)

    def configure(self) -> None:
        self._stage.configure(self.config)

    def _on_odometry(self, message: Message) -> None:
        if not self._odometry.take(message):
            return
        self._frames.on_odometry(self._odometry.time, message)
        if self._unplaced is not None:
            self._on_costmap(self._unplaced)
        if self._observe_waiting() or self._cadence.on_odometry(self._odometry.time):
            self._cut_scene()

    def _on_obstacles(self, message: Message) -> None:
        self._waiting.append(message)
        if self._odometry.ego is not None and self._observe_waiting():
            self._cut_scene()

    def _observe_waiting(self) -> bool:
        """Hand over each obstacle message that can be placed. Return whether a scene is due."""
        due = False
        for message in list(self._waiting):
            observed = seconds(message.header.stamp) or self._odometry.time
            try:
                place = self._frames.placement(message.header.frame_id, observed)
            except FrameError as error:
                self._refusal = f"obstacles refused: {error}"
                continue
            while self._waiting.popleft() is not message:
                pass
            obstacles = read_obstacles(message)
            self._stage.observe(observed, [place.obstacle(o) for o in obstacles] if place else obstacles)
            self._stamps.append(message.header.stamp)
            self._refusal = ""
            due |= self._cadence.on_obstacles(self._odometry.time, observed)
        return due

    def _on_costmap(self, message: Message) -> None:
        self._unplaced, self._costmap_refusal = None, ""
        try:
            place = self._frames.placement(message.header.frame_id, seconds(message.header.stamp))
            self._costmap = place.costmap(read_costmap(message)) if place else read_costmap(message)
            self._stage.set_costmap(self._costmap)
        except FrameError as error:
            self._unplaced, self._costmap_refusal = message, f"costmap refused: {error}"
        self.health.report("costmap", self._costmap_refusal)

    def _on_request(self, message: Message) -> None:
        request = read_request(message)
        self._stage.request(request)
        self._request = request if request == Request.AUTO else Request.KEEP  # a change is asked for once

    def _on_lights(self, message: Message) -> None:
        self._stage.observe_lights(seconds(message.header.stamp) or self._odometry.time, read_lights(message))

    def _on_boxes(self, message: Message) -> None:
        self._boxes = read_boxes(message)
        self._use_road()

    def _on_engaged(self, message: Message) -> None:
        self._engaged = message.data
        self._stage.engage(message.data)

    def _on_opendrive(self, message: Message) -> None:
        self._take_map(message.data, Road.from_opendrive)

    def _on_recorded_road(self, message: Message) -> None:
        self._take_map(message.data, stored.loads)

    def _take_map(self, text: str, read: Callable[[str], graph.Road]) -> None:
        if text != self._map_text and not self.inputs["map"]:
            self._road, self._map_text = self._read_map(lambda: read(text)), text
            self._use_road()

    def _cut_scene(self) -> None:
        assert self._odometry.ego is not None
        if self._road is not None:
            self._goals.give(self._stage)
        scene = self._stage.scene(self._odometry.time, self._odometry.ego, self._odometry.steering_angle)
        unplaced = self._costmap_refusal if self._costmap is None else ""  # it may hold something in our way
        if scene.fault:
            scene = dataclasses.replace(scene, fault="; ".join([scene.fault, *self._missing(scene)]))
        elif fault := unplaced or self._goals.fault:
            scene = Scene(scene.time, scene.observed, scene.ego, fault, epoch=scene.epoch)
        self._publish(scene)

    def _missing(self, scene: Scene) -> list[str]:
        """Name the topics behind a fault, which the stage does not know."""
        missing = []
        if self._road is None:
            missing.append(f"no map file was given, and none came on {self.full_name('opendrive')}")
        if not self._stamps or abs(scene.time - seconds(self._stamps[-1])) > self.config.intake.timeout:
            missing.append(self._refusal or f"nothing current on {self.full_name('obstacles')}")
        return missing

    def _publish(self, scene: Scene) -> None:
        exact = (stamp for stamp in self._stamps if seconds(stamp) == scene.observed)
        stamp = next(exact, None) or stamp_fields(scene.time if scene.fault else scene.observed)
        header = {"stamp": stamp, "frame_id": self._odometry.frame}
        self._send(scene_fields(header, dataclasses.replace(scene, epoch=scene.epoch + self._epoch)))
        self.health.report("fault", scene.fault)
        self.health.report("warning", scene.warning, WARN)
        self.health.values["tracks"] = len(scene.tracks)

    def check(self) -> None:
        odometry = self._odometry
        odometry.check()
        if odometry.is_stale():
            t = odometry.clock() if odometry.ego is None else odometry.time + odometry.silence()
            self._publish(
                Scene(t, t, odometry.ego or EgoState(0.0, 0.0, 0.0, 0.0), fault=odometry.complaint())
            )
