"""Turns the messages of a bag into the calls that a Driver takes, one step per odometry message."""

from __future__ import annotations

import dataclasses
import math
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

from lcplan_ros.bridges import autoware, carla
from lcplan_ros.bridges.bags import topics
from lcplan_ros.bridges.bags.storage import Bag, Entry
from lcplan_ros.bridges.bags.transforms import FrameError, Transforms
from lcplan_ros.messages.common import Message, read_row, seconds
from lcplan_ros.messages.inputs import read_costmap, read_lights, read_obstacles, read_odometry, read_request
from lcplan_ros.support.errors import InputError, Warn
from lcplan_ros.world.inputs import REORDERED, Costmap, EgoState, Obstacle, Request

TF = "tf2_msgs/msg/TFMessage"
_SOONEST = 0.004  # s: odometry that follows sooner is passed over
_WAITING = 10  # messages of one kind between two steps; of more, the newest are used
_PATIENCE = 0.3  # s that a message waits for its transform
_SAME_PLACE = 1.0  # m between the odometry and the object that is the ego itself


@dataclass(frozen=True)
class Source:
    """How to read a bag."""

    topics: Mapping[str, str]  # by role
    frame: str  # in which to plan
    offset: float  # m from the odometry's origin forward to the centre
    ego_id: int | None  # among CARLA's objects


@dataclass
class Step:
    """An odometry message, and all that came since the last one."""

    time: float
    ego: EgoState
    observations: list[tuple[float, list[Obstacle]]] = field(default_factory=list)
    costmap: Costmap | None = None
    requests: list[Request] = field(default_factory=list)
    goal: tuple[float, float] | None = None
    engaged: bool | None = None
    lights: list[tuple[float, dict[str, str]]] = field(default_factory=list)  # each with when it was seen
    settings: dict[str, float] = field(default_factory=dict)  # the live ones that a simulated operator set


class Feed:
    """Iterate over it once."""

    def __init__(self, bag: Bag, source: Source, warn: Warn) -> None:
        self._bag, self._source, self._warn = bag, source, warn
        self._transforms = Transforms()
        self._waiting: dict[str, deque[Message]] = {role: deque(maxlen=_WAITING) for role in source.topics}
        self._exact: dict[str, float] = {}
        self._ego_id = source.ego_id
        self._time = -math.inf
        self._unstamped = False
        self._ego_pose: Message = None  # of the newest odometry
        self._lit: dict[str, str] = {}  # CARLA tells of its lights only when one changes
        self.refusals: dict[str, str] = {}  # the first of each role
        self.taken: set[str] = set()  # the roles of which a message was used
        self.passed = 0  # odometry messages

    def __iter__(self) -> Iterator[Step]:
        roles = {topic: role for role, topic in self._source.topics.items()}
        wanted = {*roles, *topics.of_type(self._bag.types, TF), *({topics.EXACT} & self._bag.types.keys())}
        held: Entry | None = None  # until all that was recorded at the same instant has come
        for entry in self._bag.read(wanted):
            role = roles.get(entry.topic)
            if held is not None and (entry.time != held.time or role == "odometry"):
                yield from self._step(held)
                held = None
            if role == "odometry":
                held = entry
            elif role is not None:
                self._waiting[role].append(entry.message)
            elif entry.topic == topics.EXACT:
                self._exact = read_row(entry.message)
            else:
                self._transforms.add_tf(entry.message, static=entry.topic.endswith("_static"))
        if held is not None:
            yield from self._step(held)

    def check_used(self) -> None:
        """After the last step, raise an InputError if all odometry or all obstacles were refused."""
        for role in ("odometry", "obstacles"):
            if role in self.refusals and role not in self.taken:
                raise InputError(f"no message can be used on {self.refusals[role]}")

    def _step(self, odometry: Entry) -> Iterator[Step]:
        self.passed += 1
        stamp = seconds(odometry.message.header.stamp)
        self._unstamped = stamp == 0.0 and odometry.time > REORDERED * 1e9
        t = self._exactly("time", odometry.time / 1e9 if self._unstamped else stamp)
        if -REORDERED < t - self._time < _SOONEST:
            return
        self._time = t
        self._transforms.add_odometry(t, odometry.message)
        try:
            step = Step(t, self._ego(odometry.message))
        except FrameError as error:
            self._refuse("odometry", error)
            return
        self.taken.add("odometry")
        step.settings = {
            k.removeprefix(topics.LIVE): v for k, v in self._exact.items() if k.startswith(topics.LIVE)
        }
        self._ego_pose = odometry.message.pose.pose
        for role, waiting in self._waiting.items():
            while waiting and self._take(role, waiting[0], step):
                waiting.popleft()
        step.lights += [(t, self._lit)] if self._lit else []
        yield step

    def _take(self, role: str, message: Message, step: Step) -> bool:
        """Put a message into a step, or refuse it. Return False if it should wait for /tf."""
        readers: dict[str, Callable[[Message, Step], None]] = {
            "obstacles": self._obstacles,
            "costmap": self._costmap,
            "lane_request": self._request,
            "goal": self._goal,
            "engage": self._engage,
            "lights": self._lights,
        }
        try:
            readers[role](message, step)
            self.taken.add(role)
        except InputError as error:
            if isinstance(error, FrameError) and abs(step.time - self._stamp(message)) < _PATIENCE:
                return False
            self._refuse(role, error)
        return True

    def _refuse(self, role: str, error: InputError) -> None:
        if role not in self.refusals:
            self.refusals[role] = f"{self._source.topics[role]}: {error}"
            self._warn(f"messages are refused on {self.refusals[role]}")

    def _stamp(self, message: Message) -> float:
        return self._time if self._unstamped else seconds(message.header.stamp)

    def _exactly(self, name: str, rounded: float, period: float = math.inf) -> float:
        """Return the value that a recorder had before its message rounded it."""
        exact = self._exact.get(name, math.nan)
        near = math.isfinite(exact - rounded) and abs(math.remainder(exact - rounded, period)) < 1e-6
        return exact if near else rounded

    def _ego(self, message: Message) -> EgoState:
        ego = read_odometry(message, self._source.offset)
        place = self._transforms.placement(message.header.frame_id, self._source.frame, self._time)
        x, y = place.point(ego.x, ego.y) if place else (ego.x, ego.y)
        yaw = self._exactly("yaw", ego.yaw + place.yaw if place else ego.yaw, math.tau)
        return dataclasses.replace(ego, x=x, y=y, yaw=yaw)

    def _obstacles(self, message: Message, step: Step) -> None:
        observed = self._exactly("obstacles_time", self._stamp(message))
        place = self._transforms.placement(message.header.frame_id, self._source.frame, observed or step.time)
        topic = self._source.topics["obstacles"]
        if self._bag.types[topic] == topics.CARLA_OBJECTS:
            found = carla.read_objects(message, self._ego_id, self._ego_pose)
        elif self._bag.types[topic] in topics.AUTOWARE_OBJECTS:
            found = autoware.read_objects(message)
        else:
            found = read_obstacles(message)
        obstacles = [place.obstacle(obstacle) for obstacle in found] if place else found
        if topic == topics.CARLA_ALL_OBJECTS and self._ego_id is None:
            self._ego_id = _own_id(obstacles, step.ego, step.time - observed)
            obstacles = [obstacle for obstacle in obstacles if obstacle.id != self._ego_id]
        step.observations.append((observed, obstacles))

    def _costmap(self, message: Message, step: Step) -> None:
        t = self._stamp(message) or step.time
        place = self._transforms.placement(message.header.frame_id, self._source.frame, t)
        costmap = place.costmap(read_costmap(message)) if place else read_costmap(message)
        resolution = self._exactly("costmap_resolution", costmap.resolution)
        yaw = self._exactly("costmap_yaw", costmap.yaw, math.tau)
        step.costmap = dataclasses.replace(costmap, resolution=resolution, yaw=yaw)

    def _request(self, message: Message, step: Step) -> None:
        step.requests.append(read_request(message))

    def _goal(self, message: Message, step: Step) -> None:
        place = self._transforms.placement(message.header.frame_id, self._source.frame, step.time)
        point = message.pose.position.x, message.pose.position.y
        step.goal = place.point(*point) if place else point

    def _lights(self, message: Message, step: Step) -> None:
        kind = self._bag.types[self._source.topics["lights"]]
        if kind == topics.CARLA_LIGHTS:
            self._lit = carla.read_lights(message)
            return
        ours = kind == topics.OUR_LIGHTS
        stamp = 0.0 if self._unstamped else seconds(message.header.stamp if ours else message.stamp)
        step.lights.append((stamp or step.time, (read_lights if ours else autoware.read_lights)(message)))

    def _engage(self, message: Message, step: Step) -> None:
        step.engaged = bool(message.data)


def _own_id(obstacles: list[Obstacle], ego: EgoState, age: float) -> int | None:
    """Return the id of the object that is where the ego was when it was seen."""
    if not math.isfinite(ego.yaw):
        return None
    then = ego.x - age * ego.speed * math.cos(ego.yaw), ego.y - age * ego.speed * math.sin(ego.yaw)
    return next((o.id for o in obstacles if math.dist((o.x, o.y), then) < _SAME_PLACE), None)
