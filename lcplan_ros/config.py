"""Every setting, declared once. ROS parameters and the reference page derive from this."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from lcplan_ros.settings import SettingError, checked, numbers_of, series, setting, updated, walk, weight
from lcplan_ros.settings_file import read_settings
from lcplan_ros.support.files import naming
from lcplan_ros.world.body import Body
from lcplan_ros.world.gate import UNLIMITED, GateLimits
from lcplan_ros.world.rules import Rules


@dataclass(frozen=True)
class VehicleConfig:
    length: float = setting(4.0, "Length of the footprint", "m", (1.0, 20.0))
    width: float = setting(1.8, "Width of the footprint", "m", (0.5, 3.0))
    wheelbase: float = setting(2.6, "Distance between the axles", "m", (0.5, 12.0))
    rear_axle: float = setting(
        0.0, "From the rear axle forward to the centre; 0 means half the wheelbase", "m", (0.0, 10.0)
    )
    max_steer: float = setting(0.6, "Largest steering angle at the tyres", "rad", (0.1, 1.3))
    max_steer_rate: float = setting(0.7, "Fastest steering", "rad/s", (0.1, 10.0))
    max_acceleration: float = setting(3.0, "Strongest acceleration", "m/s²", (0.5, 10.0))
    max_braking: float = setting(8.0, "Strongest braking", "m/s²", (2.0, 12.0))
    max_jerk: float = setting(
        1000.0,
        "Fastest change of acceleration that reaches the wheels; by default no gate",
        "m/s³",
        (0.5, 1e4),
    )
    steer_lag: float = setting(0.1, "Time constant of the steering", "s", (0.0, 1.0))
    acceleration_lag: float = setting(0.15, "Time constant of drive and brakes", "s", (0.0, 1.0))
    delay: float = setting(0.0, "Dead time from a command to the actuators", "s", (0.0, 0.5))
    mass: float = setting(1412.0, "Mass", "kg", (50.0, 40000.0))
    yaw_inertia: float = setting(1536.7, "Moment of inertia about z", "kg m²", (10.0, 1e6))
    front_stiffness: float = setting(55000.0, "Cornering stiffness of a front tyre", "N/rad", (1e3, 1e6))
    rear_stiffness: float = setting(55000.0, "Cornering stiffness of a rear tyre", "N/rad", (1e3, 1e6))

    def understeer(self, front_grip: Any = 1.0) -> Any:
        """Return the further steering that a steady turn takes, as a share for each (m/s)²."""
        rear = self.rear_axle or self.wheelbase / 2
        balance = rear / (self.front_stiffness * front_grip) - (self.wheelbase - rear) / self.rear_stiffness
        return 0.5 * self.mass * balance / self.wheelbase**2

    @cached_property
    def body(self) -> Body:
        return Body(
            half_length=self.length / 2,
            half_width=self.width / 2,
            rear_axle=float(self.rear_axle or self.wheelbase / 2),
            wheelbase=float(self.wheelbase),
            max_curvature=math.tan(self.max_steer) / self.wheelbase,
            max_curvature_rate=self.max_steer_rate / self.wheelbase,
            max_acceleration=float(self.max_acceleration),
            max_braking=float(self.max_braking),
        )


@dataclass(frozen=True)
class GateTable:
    speeds: str = series("Speeds at which the limits are given; between them they change evenly", "m/s", 0.0)
    acceleration: str = series("Acceleration and braking; empty for no limit", "m/s²")
    jerk: str = series("Their rate of change", "m/s³")
    lateral_acceleration: str = series("Lateral acceleration of the commanded steering", "m/s²")
    lateral_jerk: str = series("Its rate of change", "m/s³")
    steering_rate: str = series("Rate of the steering angle", "rad/s")

    @cached_property
    def _columns(self) -> list[tuple[float, ...]]:
        return [numbers_of(getattr(self, name)) for name in ("speeds", *GateLimits._fields)]

    def check(self, prefix: str) -> None:
        speeds, *columns = self._columns
        if any(a >= b for a, b in pairwise(speeds)):
            raise SettingError(f"{prefix}.speeds must rise")
        for name, column in zip(GateLimits._fields, columns, strict=True):
            if len(column) > 1 and len(column) != len(speeds):
                raise SettingError(f"{prefix}.{name} must be one number, or one for each of {prefix}.speeds")

    @cached_property
    def _at_any_speed(self) -> GateLimits | None:
        columns = self._columns[1:]
        flat = all(len(column) < 2 for column in columns)
        return GateLimits(*(min(column, default=UNLIMITED) for column in columns)) if flat else None

    def limits(self, slowest: float, fastest: float) -> GateLimits:
        """Return what passes at every speed in a range."""
        if self._at_any_speed:
            return self._at_any_speed
        speeds, *columns = self._columns
        tried = [slowest, *(speed for speed in speeds if slowest < speed < fastest), fastest]
        tables = [np.interp(tried, speeds, a).tolist() if len(a) > 1 else a for a in columns]
        return GateLimits(*(min(table, default=UNLIMITED) for table in tables))


@dataclass(frozen=True)
class GateConfig:
    top_speed: float = setting(100.0, "Highest commanded speed that the gate passes", "m/s", (1.0, 100.0))
    nominal: GateTable = field(default_factory=GateTable)
    engaging: GateTable = field(default_factory=GateTable)

    def limits(self, slowest: float, fastest: float, engaging: bool = False) -> GateLimits:
        """While engaging, the nominal limits count too: they may take over at any moment."""
        limits = self.nominal.limits(slowest, fastest)
        return GateLimits(*map(min, limits, self.engaging.limits(slowest, fastest))) if engaging else limits


@dataclass(frozen=True)
class IntakeConfig:
    timeout: float = setting(0.3, "Age at which obstacles or odometry are stale", "s", (0.1, 2.0))
    memory: float = setting(1.0, "How long an obstacle that vanishes is still avoided", "s", (0.0, 5.0))
    max_obstacles: int = setting(
        512, "Obstacles tracked; more are held as fixed, or slow the car", limits=(16, 4096)
    )
    occupied: int = setting(50, "Costmap value from which a cell is an obstacle", limits=(1, 100))
    stop_wait: float = setting(1.0, "Wait at a stop line, unless the road says", "s", (0.0, 60.0))
    light_timeout: float = setting(1.0, "Age at which a light's state is stale", "s", (0.1, 60.0))
    lost_light: str = setting(
        "stop_line",
        "What a stale or dark light counts as; with `keeps_red`, one last seen red or amber is red",
        choices=("stop_line", "keeps_red", "red"),
    )
    amber_braking: float = setting(3.0, "Hardest braking for an amber light", "m/s²", (1.0, 8.0))
    local_xy: bool = setting(
        False, "Place a Lanelet2 map by local_x and local_y, even where Autoware does not"
    )


@dataclass(frozen=True)
class PredictionConfig:
    model: str = setting("gstcn", "Predictor", choices=("gstcn", "sgan", "constant_velocity"))
    weights: str = setting("", "A file from `lcplan train`; empty for the shipped weights")
    yielding_weights: str = setting("", "The same for the estimate of who gives way")
    samples: int = setting(3, "Futures that SGAN draws for each path", limits=(1, 32))


@dataclass(frozen=True)
class PlannerConfig:
    method: str = setting(
        "hybrid",
        "Trajectory optimiser",
        choices=("hybrid", "pso", "pso_steering", "cilqr", "mpc", "mc", "admm"),
    )
    rate: float = setting(10.0, "Planning cycles per second", "Hz", (10.0, 20.0))
    threads: int = setting(0, "Threads of the search; 0 takes one for each core, up to four", limits=(0, 64))
    frozen_horizon: float = setting(
        0.1, "Start of each plan that is kept from the last, in steps of 0.1 s", "s", (0.1, 0.3)
    )
    max_acceleration: float = setting(2.2, "Strongest planned acceleration", "m/s²", (0.3, 10.0))
    max_jerk: float = setting(3.1, "Longitudinal jerk, except in an emergency", "m/s³", (0.5, 10.0))
    lateral_acceleration: float = setting(1.6, "Lateral acceleration of a change", "m/s²", (0.5, 4.0))
    lateral_jerk: float = setting(2.5, "Lateral jerk of a change", "m/s³", (0.5, 8.0))
    curve_acceleration: float = setting(2.0, "Lateral acceleration in curves", "m/s²", (0.5, 4.0))
    overspeed: float = setting(
        2.0,
        "How much faster than a gap's follower, and so than desired, a required change may be",
        "m/s",
        (0.0, 5.0),
    )
    courtesy_braking: float = setting(
        6.0, "Most that a change by choice may need of the new follower, at the worst", "m/s²", (1.0, 8.0)
    )
    headway: float = setting(1.0, "Time gap to the car ahead", "s", (0.6, 4.0), live=True)
    keep_to: str = setting(
        "none",
        "The side to return to; others are passed on the other",
        choices=("none", "right", "left"),
        live=True,
    )
    lateral_bias: float = setting(
        0.0, "Offset from the lane's centre, left positive", "m", (-1.5, 1.5), live=True
    )


@dataclass(frozen=True)
class SwarmConfig:
    sub_swarms: int = setting(3, "Most lanes and gaps that are searched in depth", limits=(1, 16))
    particles: int = setting(64, "Particles of a sub-swarm, rounded up to 32s", limits=(1, 4096))
    iterations: int = setting(
        30, "Most iterations of a sub-swarm; 0 scores the seeds alone", limits=(0, 1000)
    )
    inertia: float = setting(0.6, "Share of its velocity that a particle keeps", limits=(0.0, 1.0))
    own_pull: float = setting(1.3, "Pull toward the particle's own best", limits=(0.0, 4.0))
    swarm_pull: float = setting(1.6, "Pull toward the sub-swarm's best", limits=(0.0, 4.0))
    dropped: float = setting(0.3, "Share of particles not carried to the next cycle", limits=(0.0, 1.0))
    min_diversity: float = setting(0.003, "Spread at which `pso` stops", "m/s", (0.0, 1.0))
    reactions: bool = setting(True, "Whether the search expects that a driver may give way")
    finalists: int = setting(2, "Best plans that the predictor may reorder, in a close call", limits=(1, 16))
    refinements: int = setting(3, "Most iterations of CILQR on the winner of `hybrid`", limits=(0, 50))


@dataclass(frozen=True)
class BaselineConfig:
    particles: int = setting(8, "Particles of `pso_steering`", limits=(1, 256))
    iterations: int = setting(20, "Iterations of each of its searches", limits=(1, 1000))
    rounds: int = setting(10, "Most searches in one cycle, until a safe plan arrives", limits=(1, 100))
    ask_every: int = setting(5, "Iterations between its questions to the predictor", limits=(1, 1000))
    buffer: float = setting(0.25, "Least three-circle distance, for it, `mc` and `admm`", "m", (0.0, 3.0))
    mpc_iterations: int = setting(100, "Ipopt iterations after which `mpc` has failed", limits=(1, 3000))
    admm_iterations: int = setting(150, "Most iterations of `admm` from one first guess", limits=(1, 10000))


@dataclass(frozen=True)
class SafetyConfig:
    lead_braking: float = setting(6.0, "How hard a car ahead may brake", "m/s²", (3.0, 12.0))
    response_time: float = setting(0.5, "How long a car behind takes to react", "s", (0.1, 3.0))
    follower_acceleration: float = setting(2.0, "How it may speed up until then", "m/s²", (0.0, 5.0))
    follower_braking: float = setting(6.0, "How hard it can then brake, in an emergency", "m/s²", (1.0, 8.0))
    lorry_braking: float = setting(5.0, "The same of a lorry, if that is less", "m/s²", (1.0, 8.0))
    plain_offset: float = setting(
        2.3, "Offset between centres from which every driver notices the ego", "m", (0.5, 3.0)
    )
    sideways_speed: float = setting(1.5, "How fast a car may change lanes", "m/s", (0.5, 4.0))
    sideways_threshold: float = setting(0.3, "Drift that counts as moving sideways", "m/s", (0.05, 1.0))
    commitment: float = setting(
        1.25, "Sideways run before turning back, from which the far lane's cars count", "m", (0.0, 10.0)
    )
    margin: float = setting(0.25, "Least distance between bodies, at rest", "m", (0.1, 2.0))
    margin_growth: float = setting(0.01, "Further margin for each m/s", "s", (0.0, 0.1))
    vulnerable_margin: float = setting(
        1.0,
        "Least distance to people and cyclists, above walking pace; it grows twice as fast",
        "m",
        (0.1, 3.0),
    )

    @cached_property
    def rules(self) -> Rules:
        return Rules(*(float(getattr(self, name)) for name in Rules._fields))


@dataclass(frozen=True)
class CostWeights:
    velocity: float = weight(4.0, "Time lost against the desired speed, now and in a slower lane")
    acceleration: float = weight(0.05, "Longitudinal acceleration")
    jolt: float = weight(0.02, "Longitudinal and lateral jerk")
    driving_area: float = weight(10.0, "Nearness to the road's edge")
    orientation: float = weight(10.0, "Heading against the lane")
    yaw_rate: float = weight(0.2, "Yaw rate, beyond that of the road")
    halting: float = weight(2.0, "Speed from which a smooth stop at a line or behind a car is not possible")
    clearance: float = weight(10.0, "Nearness to obstacles, which counts from further at speed")
    lateral_bias: float = weight(6.0, "Offset from the lane's centre, or from `planner.lateral_bias`")
    lane: float = weight(1.0, "Time outside the lane that the request, route, traffic or `keep_to` favours")
    outlook: float = weight(1.0, "The wait for the wanted lane that is still to come when a plan ends")
    giving_up: float = weight(1.0, "The delay if a driver on whom a plan counts does not give way")
    astride: float = weight(1.0, "Time with the body over a line")
    solid_line: float = weight(1.0, "Crossing a line that may not be crossed")
    wrong_side: float = weight(1.0, "Passing on the side of `planner.keep_to`")
    headway: float = weight(1.0, "Following nearer than `planner.headway`")
    discomfort: float = weight(1.0, "Braking and jerk beyond the limits of comfort")
    envelope: float = weight(1.0, "Room that the guard would find lacking")
    contact: float = weight(1.0, "Running into someone's forecast")
    cornered: float = weight(1.0, "Coming too near to a blockage to steer round it")
    continuity: float = weight(1.0, "Difference from the last plan")
    courtesy: float = weight(1.0, "Braking that the predictor expects others to do for the car")


@dataclass(frozen=True)
class ControlConfig:
    speed_bandwidth: float = setting(1.8, "How briskly errors along the path are closed", "rad/s", (0.3, 4.0))
    steering_bandwidth: float = setting(
        2.8, "How briskly errors across the path are closed", "rad/s", (0.3, 6.0)
    )
    stop_braking: float = setting(3.0, "Braking in a stop that has no escape to follow", "m/s²", (0.5, 12.0))
    watch_response: bool = setting(
        True, "Widen the margins if the vehicle is weaker than declared; off where commands do nothing"
    )


@dataclass(frozen=True)
class RosConfig:
    odometry_origin: str = setting(
        "centre", "The point of the vehicle that odometry follows", choices=("centre", "rear_axle")
    )
    odometry_offset: float = setting(
        0.0, "From the odometry's origin forward to that point", "m", (-20.0, 20.0)
    )
    engaged: bool = setting(True, "Whether commands are sent before anything comes on `engage`")
    request: str = setting("auto", "In force until a lane request comes", choices=("auto", "keep"))
    marker_rate: float = setting(5.0, "Markers per second while anyone listens", "Hz", (0.1, 20.0), live=True)


@dataclass(frozen=True)
class CarlaConfig:
    role: str = setting("ego_vehicle", "The ego's role name in CARLA")
    output: str = setting("pedals", "What the bridge writes", choices=("pedals", "ackermann"))
    steering_gain: float = setting(
        1.0, "The tyre angle that CARLA gives over the one that it advertises", limits=(0.1, 3.0), live=True
    )
    full_throttle: float = setting(
        4.0, "Acceleration at full throttle, roughly", "m/s²", (0.5, 15.0), live=True
    )
    full_brake: float = setting(8.0, "Deceleration at full brake, roughly", "m/s²", (1.0, 20.0), live=True)
    max_speedup: float = setting(
        2.0, "Most that commands let a waiting CARLA outrun real time", limits=(0.05, 100.0), live=True
    )


@dataclass(frozen=True)
class AutowareConfig:
    odometry: str = setting("/localization/kinematic_state", "Topic of the odometry")
    tracked: str = setting("/perception/object_recognition/tracking/objects", "Topic of TrackedObjects")
    predicted: str = setting(
        "/perception/object_recognition/objects", "Topic of PredictedObjects, used if no tracked ones come"
    )
    trajectory: str = setting(
        "autoware/trajectory", "Topic to write Autoware's Trajectory to; empty for none"
    )
    control: str = setting("autoware/control_cmd", "Topic to write Autoware's Control to; empty for none")
    ackermann: str = setting("ackermann_cmd", "Topic to write AckermannDriveStamped to; empty for none")
    lights: str = setting(
        "/perception/traffic_light_recognition/traffic_signals",
        "Topic of TrafficLightGroupArray; empty for none",
    )
    route: str = setting(
        "", "Topic of LaneletRoute; empty for none, or in the place of Autoware's planning for its usual one"
    )


@dataclass(frozen=True)
class Config:
    desired_speed: float = setting(15.0, "Speed on a free road", "m/s", (0.0, 60.0), live=True)
    seed: int = setting(0, "Seed of the search", limits=(0, 2**32 - 1))
    style: str = setting(
        "normal",
        "Balance of safety, efficiency and comfort in decisions; never loosens the guard",
        choices=("conservative", "normal", "aggressive"),
        live=True,
    )
    vehicle: VehicleConfig = field(default_factory=VehicleConfig)
    intake: IntakeConfig = field(default_factory=IntakeConfig)
    prediction: PredictionConfig = field(default_factory=PredictionConfig)
    planner: PlannerConfig = field(default_factory=PlannerConfig)
    swarm: SwarmConfig = field(default_factory=SwarmConfig)
    baselines: BaselineConfig = field(default_factory=BaselineConfig)
    safety: SafetyConfig = field(default_factory=SafetyConfig)
    weights: CostWeights = field(default_factory=CostWeights)
    control: ControlConfig = field(default_factory=ControlConfig)
    ros: RosConfig = field(default_factory=RosConfig)
    carla: CarlaConfig = field(default_factory=CarlaConfig)
    autoware: AutowareConfig = field(default_factory=AutowareConfig)
    gate: GateConfig = field(default_factory=GateConfig)

    def __post_init__(self) -> None:
        for name, declaration, value in walk(self):
            declaration.check(name, value)
        self.gate.nominal.check("gate.nominal")
        self.gate.engaging.check("gate.engaging")
        if self.vehicle.wheelbase > self.vehicle.length:
            raise SettingError("vehicle.wheelbase must not exceed vehicle.length")
        if self.vehicle.rear_axle >= min(self.vehicle.wheelbase, self.vehicle.length / 2):
            raise SettingError(
                "vehicle.rear_axle must be less than vehicle.wheelbase and half of vehicle.length"
            )

    @classmethod
    def load(cls, path: str | Path | None = None, overrides: Mapping[str, Any] | None = None) -> Config:
        """Return the defaults, changed by a YAML or ROS parameter file and then by dotted names."""
        defaults = cls()
        changes = checked(defaults, overrides or {})
        if path is None:
            return defaults.updated(changes)
        with naming(path):
            return defaults.updated(read_settings(path, defaults) | changes)

    def updated(self, changes: Mapping[str, Any]) -> Config:
        """Return a copy with other values for some dotted names."""
        return updated(self, changes)
