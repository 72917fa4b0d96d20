"""What all our nodes share: settings, diagnostics, and callbacks that cannot end the process."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.exceptions import InvalidTopicNameException
from rclpy.executors import Executor, SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile

from lcplan_ros.config import Config
from lcplan_ros.messages.common import Fields, Message
from lcplan_ros.nodes.health import Health
from lcplan_ros.nodes.parameters import LiveSettings, declare
from lcplan_ros.nodes.wire import EVERY, LATCHED, NEWEST, RELIABLE, build, message_type
from lcplan_ros.settings import Value
from lcplan_ros.support.errors import InputError

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks

Callback = Callable[[Message], None]
Send = Callable[[Fields], None]

_CHECK_PERIOD = 0.2  # s
_FROM_OUR_NODES = (
    "live_settings",
    "vehicle_geometry",
    "vehicle_response",
    "engaged",
    "engaging",
    "light_boxes",
)


def describe(error: Exception) -> str:
    """Return an exception as one line for a person."""
    text = " ".join(str(error).split())
    return text if isinstance(error, InputError) else f"{type(error).__name__}: {text}"


def postpone(timer: Any, seconds: float) -> None:
    """Make a timer fire that long from now, and then at that period."""
    timer.timer_period_ns = round(seconds * 1e9)
    timer.reset()


class BaseNode(Node):
    """A subclass warms up before it subscribes, so a node that is heard from is ready."""

    def __init__(self, name: str, *, reads_clock: bool = False) -> None:
        # Time comes with the data. A node that needs no clock is spared the callbacks of a fast /clock.
        overrides = [] if reads_clock else [Parameter("use_sim_time", value=False)]
        super().__init__(
            name, parameter_overrides=overrides, automatically_declare_parameters_from_overrides=True
        )
        self.config: Config
        self.config, self.inputs = declare(self)
        self.health = Health(self)
        self.exit_status: int | None = None  # set it to end the process
        self._steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._maybe_latched: dict[str, tuple[str, Callback]] = {}
        LiveSettings(self, self.config, self._change)
        self.every(_CHECK_PERIOD, self._check)

    # rclpy watches each endpoint for QoS mismatches, and those watchers double the cost of every
    # wake-up. Ours publish reliably and read streams best-effort, which matches anything.
    def create_publisher(self, *args: Any, **options: Any) -> Any:
        options.setdefault("event_callbacks", PublisherEventCallbacks(use_default_callbacks=False))
        return super().create_publisher(*args, **options)

    def create_subscription(
        self, msg_type: Any, topic: str, callback: Any, qos_profile: Any, **options: Any
    ) -> Any:
        watched = qos_profile not in (NEWEST, EVERY) and topic not in _FROM_OUR_NODES
        options.setdefault("event_callbacks", SubscriptionEventCallbacks(use_default_callbacks=watched))
        return super().create_subscription(msg_type, topic, callback, qos_profile, **options)

    def make_executor(self) -> Executor:
        return SingleThreadedExecutor()

    def configure(self) -> None:
        """Pass a change of live settings on to the stage."""

    def check(self) -> None:
        """Bring `health` up to date."""

    def farewell(self) -> None:
        """Send what must be sent before the process ends."""

    def sender(self, kind: str, topic: str, qos: QoSProfile = RELIABLE) -> Send:
        """Return a function that publishes fields."""
        self.full_name(topic)  # refuses a bad name in one line
        message = message_type(kind)
        publisher = self.create_publisher(message, topic, qos)
        return lambda fields: publisher.publish(build(message, fields))

    def subscribe(self, kind: str, topic: str, callback: Callback, qos: QoSProfile, **options: Any) -> Any:
        guarded = self._guarded(self.full_name(topic), callback)
        return self.create_subscription(message_type(kind), topic, lambda m: guarded(m), qos, **options)

    def subscribe_maybe_latched(self, kind: str, topic: str, callback: Callback, qos: QoSProfile) -> None:
        """Subscribe, and fetch the last message too if a publisher turns out to have kept it."""
        self.subscribe(kind, topic, callback, qos)
        self._maybe_latched[topic] = (kind, callback)

    def subscribe_preferring(self, best: tuple[str, str], other: tuple[str, str], callback: Callback) -> None:
        """Listen to two (type, topic) sources of one thing, and drop the other once the best speaks."""
        spare = [self.subscribe(*other, lambda message: callback(message) if spare else None, NEWEST)]

        def on_best(message: Message) -> None:
            if spare:
                self.destroy_subscription(spare.pop())
            callback(message)

        self.subscribe(*best, on_best, NEWEST)

    def follow_geometry(self, rebuild: Callable[[], None]) -> None:
        """Take the vehicle's shape from a bridge that knows it, and then rebuild the stage."""

        def on_geometry(message: Message) -> None:
            shape = {name: getattr(message, name) for name in message.get_fields_and_field_types()}
            config = self.config.updated({"vehicle": shape})
            if config != self.config:
                self.config = config
                rebuild()

        self.subscribe("lcplan_ros/VehicleGeometry", "vehicle_geometry", on_geometry, LATCHED)

    def every(self, period: float, callback: Callable[[], None]) -> Any:
        """Return a timer on the steady clock, which neither jumps nor pauses."""
        return self.create_timer(period, self._guarded(callback.__name__, callback), clock=self._steady)

    def full_name(self, topic: str) -> str:
        """Return a topic's name after namespace and remapping."""
        try:
            return str(self.resolve_topic_name(topic))
        except (InvalidTopicNameException, RuntimeError, ValueError):
            raise InputError(f"{topic!r} is not a valid topic name") from None

    def _guarded(self, source: str, callback: Callable[..., None]) -> Callable[..., None]:
        def call(*message: Message) -> None:
            try:
                callback(*message)
            except Exception as error:
                self.health.report(source, f"{source}: {describe(error)}")
            else:
                self.health.report(source, "")

        return call

    def _change(self, changes: Mapping[str, Value]) -> None:
        self.config = self.config.updated(changes)
        self.configure()

    def _check(self) -> None:
        for topic in list(self._maybe_latched):
            offers = self.get_publishers_info_by_topic(self.full_name(topic))
            if any(offer.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL for offer in offers):
                kind, callback = self._maybe_latched.pop(topic)
                self.subscribe(kind, topic, callback, LATCHED)
        try:
            self.check()
        finally:
            self.health.publish()
