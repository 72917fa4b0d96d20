"""The guard against an independent simulation of the worst that its assumptions allow."""

import math

import numpy as np
import pytest
import shapely
from driving import STEP, braking, car, drive, outline, straight

from lcplan_ros.api import Config, Driver, EgoState, ObstacleClass, Road
from lcplan_ros.intake.stage import Intake
from lcplan_ros.safety.actuators import rules_of
from lcplan_ros.safety.guard import Guard
from lcplan_ros.sim.plants import CommandGate, DynamicPlant, KinematicPlant
from lcplan_ros.sim.scenario import Gate
from lcplan_ros.sim.suites.fleet import EGOS
from lcplan_ros.world.geometry import Box, Footprint, separation
from lcplan_ros.world.outputs import Signal, sample

CONFIG, ROAD = Config(), straight(3)
FINE = 0.02  # s


def scene_of(ego, cars, road=ROAD, config=CONFIG):
    intake = Intake(road, config)
    intake.observe(0.0, cars)
    return intake.scene(0.0, ego)


def motion_of(state, acceleration, swing, period):
    """Steer in a sine wave, which takes the car `swing` metres to the left."""
    rows, (s, d, heading, speed, _, _) = [], state
    for k in range(49):
        length = max(state.speed, 2.0) * period
        travelled = (s - state.s) / length
        curvature = 2 * math.pi * swing / length**2 * math.sin(2 * math.pi * travelled) * (travelled < 1.0)
        rows.append(
            (s, d, heading, speed, acceleration * (speed > 0.0 and k > 0), np.clip(curvature, -0.25, 0.25))
        )
        s, d = s + 0.1 * speed * math.cos(heading), d + 0.1 * speed * math.sin(heading)
        heading, speed = heading + 0.1 * speed * rows[-1][5], max(speed + 0.1 * rows[-1][4], 0.0)
    return np.array(rows)


def corners(x, y, yaw, length, width):
    offsets = np.array([1 + 1j * width / length, -1 + 1j * width / length]) * length / 2
    points = (x + 1j * y)[:, None] + np.exp(1j * yaw)[:, None] * np.concatenate([offsets, -offsets])
    return np.stack([points.real, points.imag], axis=-1)


def ego_along(scene, motion, seconds=12.0):
    """Return the centre and the corners in the map, finely sampled, at rest after the motion's end."""
    t = np.arange(0.0, max(seconds, 0.1 * len(motion) + 4.0), FINE)
    x, y, _ = scene.corridor.to_map(motion[:, :2]).T
    x, y, yaw = (np.interp(t, 0.1 * np.arange(len(motion)), v) for v in (x, y, motion[:, 2]))
    x, y = x + 1.3 * np.cos(yaw), y + 1.3 * np.sin(yaw)
    return y, corners(x, y, yaw, 4.0, 1.8)


def worst_of(other, ego_y, ego, brakes_at, hurries):
    """Drive one car within the assumptions of docs/guard.md, and say whether it touches the ego."""
    x, y, speed, drift = (
        other.x,
        other.y,
        other.speed * math.cos(other.yaw),
        other.speed * math.sin(other.yaw),
    )
    bound_for = y + math.copysign(3.5, drift) if drift else y
    low, high, nose = ego[:, :, 1].min(axis=1), ego[:, :, 1].max(axis=1), ego[:, :, 0].max(axis=1)
    noticed, path = math.inf, []
    for k in range(len(ego)):
        t, looks_at = k * FINE, min(max(ego_y[k], min(y, bound_for)), max(y, bound_for))
        in_path = low[k] < looks_at + other.width / 2 and high[k] > looks_at - other.width / 2
        if in_path and abs(ego_y[k] - looks_at) < 2.3 and x + other.length / 2 < nose[k]:
            noticed = min(noticed, t)
        responding = -(5.0 if other.length > 7.5 else 6.0) if t >= noticed + 0.5 else 2.0
        acceleration = -6.0 if t >= brakes_at else responding if t >= noticed else 0.3
        path.append((x, y))
        x, speed = x + max(speed + acceleration * FINE / 2, 0.0) * FINE, max(speed + acceleration * FINE, 0.0)
        rate = (1.5 if hurries else abs(drift)) * FINE
        y += min(max(bound_for - y, -rate), rate)
    x, y = np.array(path).T
    near = np.abs(x - nose) < other.length + 5.0
    body = corners(x[near], y[near], np.zeros(near.sum()), other.length, other.width)
    return bool(shapely.intersects(shapely.polygons(body), shapely.polygons(ego[near])).any())


def random_scene(random):
    speed, y = (
        random.choice([1.0, 4.0, 12.0, 25.0]) * random.uniform(0.7, 1.2),
        random.choice([0.0, 1.3]) * random.random(),
    )
    cars = []
    for lane, ahead in ((0, 1), (1, 1), (1, -1), (2, random.choice([-1, 1]))):
        pace, length = speed * random.uniform(0.6, 1.3), random.choice([4.0, 4.0, 12.0])
        x = ahead * (length / 2 + random.uniform(0.0 if lane else 3.0, 9.0 + 2.0 * speed))
        yaw = (
            -math.asin(min(random.uniform(0.7, 1.5) / pace, 0.3))
            if lane == 2 and pace > 3.0 and random.random() < 0.5
            else 0.0
        )
        cars.append(car(len(cars), x, 3.5 * lane, pace, yaw, length, random.uniform(1.7, 2.3)))
    return EgoState(0.0, y, 0.1 * y * random.random() / max(speed / 4.0, 1.0), speed), cars


def test_no_accepted_plan_with_its_escape_touches_a_car_within_the_assumptions():
    random, accepted, entering, caught = np.random.default_rng(0), 0, 0, 0
    for _ in range(300):
        ego, cars = random_scene(random)
        scene = scene_of(ego, cars)
        motion = motion_of(
            scene.state, random.uniform(-2.0, 2.0), random.uniform(0.0, 3.5 - ego.y), random.uniform(3.0, 5.0)
        )
        verdict = Guard(scene, CONFIG).verify(motion, int(random.choice([2, 2, 10, 20])))
        ego_y, body = ego_along(scene, motion if verdict.escape is None else verdict.escape)
        behaviours = [(0.0, True), (math.inf, True), (random.uniform(0.0, 3.0), False)]
        touched = (worst_of(other, ego_y, body, *behaviour) for other in cars for behaviour in behaviours)
        if verdict.escape is None:
            caught += caught < 20 and any(touched)
            continue
        accepted, entering = accepted + 1, entering + (body[:, :, 1].max() > 2.6)
        assert not any(touched), (ego, cars)
        assert verdict.escape[-1, 3] == 0.0
        assert -1.75 < body[:, :, 1].min() < body[:, :, 1].max() < 8.75
    assert accepted > 90 and entering > 12  # the guard is not simply refusing
    assert caught == 20  # and these drivers do hit plans that it refuses


def random_vehicle(random, kind):
    traits = {
        "steer_lag": (0.05, 0.3),
        "acceleration_lag": (0.1, 0.45),
        "delay": (0.0, 0.3),
        "max_steer_rate": (0.4, 0.8),
        "max_braking": (3.5, 8.0),
        "max_jerk": (3.0, 20.0),
    }
    return EGOS[kind] | {name: random.uniform(*span) for name, span in traits.items()}


def silenced(config, plant, cars, cut):
    """Change lanes behind a gate until the planner falls silent. Return its last word and the poses since."""
    driver, vehicle, states = Driver(ROAD, config), config.vehicle, []
    gate = CommandGate(Gate(vehicle.max_braking, vehicle.max_jerk, vehicle.max_steer_rate), 0.0)
    driver.request("left")
    for t in np.arange(0.0, 20.0, STEP).tolist():
        if t < cut + 0.01:
            out = driver.step(t, plant.state, cars(t, plant.state))
            command = out.command
        else:
            command = driver.controller.step(t, plant.state)
            states.append((t, plant.state.x, plant.state.y, plant.state.yaw))
            if plant.state.speed == 0.0:
                break
        plant.step(*gate.passed(command.acceleration, command.steering_angle, STEP), STEP)
    return out, np.array(states)


@pytest.mark.parametrize("kind", EGOS)
def test_the_real_controller_drives_every_verified_escape_of_a_lagging_vehicle(kind):
    """Cars block the road, about as near as a stop allows, and then nothing more is planned."""
    random, verified, tight = np.random.default_rng(len(kind)), 0, 0
    for trial in range(16):
        speed, cut = random.uniform(3.0, 26.0), round(random.uniform(0.2, 2.5), 1)
        config = Config().updated({"vehicle": random_vehicle(random, kind), "desired_speed": speed})
        vehicle, standing = config.vehicle, []
        late = 0.2 + vehicle.delay + vehicle.acceleration_lag + 0.5 * vehicle.max_braking / vehicle.max_jerk
        gap = (speed * late + speed**2 / (1.75 * vehicle.max_braking)) * random.uniform(0.9, 1.15) + 0.5

        def cars(t, ego, cut=cut, standing=standing, ahead=gap + vehicle.length / 2 + 2.0):
            if t > cut - 0.01 and not standing:
                standing += [car(lane, ego.x + ahead, 3.5 * lane, 0.0) for lane in range(3)]
            return standing

        plant = (KinematicPlant, DynamicPlant)[trial % 2](vehicle, EgoState(0.0, 0.0, 0.0, speed))
        out, states = silenced(config, plant, cars, cut)
        if out.status.unverified:
            continue
        rows = np.array([sample(out.plan.trajectory.escape, t) for t in states[:, 0]])
        planned, planned_speeds = rows[:, 1:4], rows[:, 4]
        body, wanted = (
            corners(*poses.T, vehicle.length, vehicle.width) for poses in (states[:, 1:], planned)
        )
        left = shapely.distance(
            shapely.polygons(body), shapely.union_all([outline(c) for c in standing])
        ).min()
        assert left > 0.15, (vehicle, speed)
        margins = rules_of(config).margin + 0.01 * planned_speeds
        assert (np.abs(body - wanted).max(axis=(1, 2)) < margins).all(), (vehicle, speed)
        assert -1.75 < body[..., 1].min() < body[..., 1].max() < 8.75
        verified, tight = verified + 1, tight + (left < 2.5)
    assert verified >= 8 and tight >= 4  # the guard is not simply refusing, nor leaving room for any error


def test_a_lorry_behind_needs_more_room_than_a_car():
    def least_gap(length, kind):
        for gap in np.arange(2.0, 60.0):
            follower = car(1, -2.0 - gap - length / 2, 3.5, 27.0, length=length, classification=kind)
            scene = scene_of(EgoState(0.0, 3.0, 0.0, 20.0), [follower])
            scene.tracks["behind_ego"] = 1e-3
            if Guard(scene, CONFIG).verify(motion_of(scene.state, 0.0, 0.0, 4.0), 2).escape is not None:
                return gap
        return math.inf

    by_class = least_gap(4.0, ObstacleClass.TRUCK)
    assert least_gap(4.0, ObstacleClass.CAR) < by_class <= least_gap(12.0, 0) <= by_class + 1.0
    assert least_gap(12.0, ObstacleClass.TRUCK) == least_gap(12.0, 0)


@pytest.mark.parametrize("side", [1.0, -1.0])
def test_a_car_that_gives_way_holds_back_its_queue_but_not_one_that_passes_or_cannot_stop(side):
    def may_edge_in(*cars):
        scene = scene_of(EgoState(0.0, 3.5 - 2.3 * side, 0.0, 1.0), cars)
        scene.tracks["yielding"] = np.where(scene.ids == 1, 0.99, 0.5)
        edging = motion_of(scene.state, 0.0, 0.35 * side, 3.0)
        return Guard(scene, CONFIG).verify(edging, 30).escape is not None

    first, second = car(1, -6.0, 3.5, 0.0), car(2, -15.0, 3.5, 4.0)  # it has 5 m to stop in
    assert may_edge_in(first, second) and not may_edge_in(second)
    assert not may_edge_in(first, car(2, -15.0, 3.5, 14.0))
    assert not may_edge_in(first, car(2, -15.0, 3.5 - 0.5 * side, 4.0, length=2.2, width=0.8))


def test_a_driver_who_follows_the_ego_shields_it_from_the_queue_behind():
    def may_stand(*cars):
        scene = scene_of(EgoState(0.0, 1.1, 0.0, 0.0), cars)
        scene.tracks["behind_ego"] = np.where(scene.ids == 1, 5.0, 0.0)
        return Guard(scene, CONFIG).verify(motion_of(scene.state, 0.0, 0.0, 3.0), 2).escape is not None

    def lorry(speed):  # its centre is too far aside for it to notice the ego
        return car(2, -25.0, 3.45, speed, length=12.0, width=2.9)

    follower = car(1, -8.0, 2.7, 0.0)
    assert may_stand(follower, lorry(3.0)) and not may_stand(lorry(3.0))
    assert not may_stand(follower, lorry(14.0))


@pytest.mark.parametrize(
    ("kind", "speed", "refused", "accepted"),
    [
        (ObstacleClass.CAR, 10.0, 0.2, 0.4),
        (ObstacleClass.PEDESTRIAN, 2.0, 0.95, 1.1),
        (ObstacleClass.BICYCLE, 20.0, 1.2, 1.5),
    ],
)
def test_people_and_cyclists_get_a_metre_and_more_at_speed(kind, speed, refused, accepted):
    def passes(aside):
        other = car(1, 3.0 + speed, -1.2 - aside, 0.0, length=1.8, width=0.6, classification=kind)
        scene = scene_of(EgoState(0.0, 0.0, 0.0, speed), [other])
        return Guard(scene, CONFIG).verify(motion_of(scene.state, 0.0, 0.0, 4.0), 30).escape is not None

    assert passes(accepted) and not passes(refused)


@pytest.mark.parametrize("radius", [40.0, -40.0, 90.0])
def test_a_bus_in_a_bend_is_judged_by_its_true_body(radius):
    """Posts stand 0.45 m or 0.1 m from where its outer front corner and its inner flank really pass."""
    angle, side = np.linspace(-1.0, 2.0, 300), math.copysign(1.0, radius)
    road = Road.from_centerlines(
        [np.column_stack([abs(radius) * np.sin(angle), radius * (1 - np.cos(angle))])], 6.0
    )
    config = Config().updated({"vehicle": EGOS["bus"]})
    ego = EgoState(3.0, 0.0, 0.0, 5.0, 5.0 / radius)  # the rear axle is on the centre line
    outer, inner = math.hypot(abs(radius) + 1.25, 9.0), abs(radius) - 1.25

    def passes(r):
        turned = 14.0 / abs(radius)
        post = car(
            1, r * math.sin(turned), radius - side * r * math.cos(turned), 0.0, side * turned, 0.2, 0.2
        )
        scene = scene_of(ego, [post], road, config)
        motion = np.tile(np.array(scene.state), (49, 1))
        motion[:, 0] += 0.5 * np.arange(49)
        return Guard(scene, config).verify(motion, 40).escape is not None

    assert passes(outer + 0.55) and passes(inner - 0.55)
    assert not passes(outer + 0.2) and not passes(inner - 0.2)


def test_a_long_vehicle_that_moves_gets_more_margin():
    def passes(length, gap):
        scene = scene_of(EgoState(0.0, 0.0, 0.0, 8.0), [car(1, 20.0 + length / 2, 3.0, 2.0, 0.0, length)])
        return Guard(scene, CONFIG).verify(motion_of(scene.state, 0.0, 1.2 - gap, 2.0), 45).escape is not None

    assert passes(4.0, 0.45) and not passes(14.0, 0.45) and passes(14.0, 0.7)


def bus_turning_back(speed, other):
    """Return a bus with its nose in the lane to its right, and a motion that takes it out at a tight lock."""
    config = Config().updated({"vehicle": EGOS["bus"]})
    scene = scene_of(EgoState(0.0, 1.9, -0.1, speed), [other], ROAD, config)
    rows, (s, d, heading, *_) = [], scene.state
    for k in range(49):
        pace = min(speed + 0.1 * k, 2.0)
        rows.append((s, d, heading, pace, 1.0 * (pace < 2.0), 0.12 * (heading < 0.15)))
        s, d = s + 0.1 * pace * math.cos(heading), d + 0.1 * pace * math.sin(heading)
        heading += 0.1 * pace * rows[-1][5]
    return scene, config, np.array(rows)


def test_a_tail_does_not_swing_into_a_follower_who_draws_up_beside_it():
    def accepted(x):
        scene, config, motion = bus_turning_back(2.0, car(1, x, 0.0, 8.0))
        scene.every_track["behind_ego"] = 1.0
        return Guard(scene, config).verify(motion, 10).escape is not None

    assert accepted(-60.0) and not accepted(-8.5)


def test_a_bus_may_drive_away_from_what_all_but_touches_its_tail_and_not_swing_into_it():
    config = Config().updated({"vehicle": EGOS["bus"]})
    aside = 0.5 * (config.vehicle.width + 1.8) + 0.02
    scene = scene_of(EgoState(0.0, 3.5, 0.0, 0.01), [car(1, -6.5, 3.5 + aside, 0.0)], straight(3), config)
    scene.every_track["standing"] = math.inf

    def accepted(swing):
        motion = motion_of(scene.state, 1.0, swing, 3.0)
        return Guard(scene, config).verify(motion, 20).escape is not None

    assert accepted(0.0) and not accepted(-0.8)


def test_a_bus_may_cut_the_corner_of_a_driver_who_has_waited_alongside_by_centimetres():
    config = Config().updated({"vehicle": EGOS["bus"]})
    aside = 0.5 * (config.vehicle.width + 1.8) + 0.22

    def accepted(waited, curvature, front):
        scene = scene_of(EgoState(0.0, 3.5, 0.0, 0.01), [car(1, -4.0, 3.5 + aside, 0.0)], straight(3), config)
        scene.every_track["s"] = scene.state.s + front - scene.every_track["half_length"]
        scene.every_track["standing"] = scene.every_track["behind_ego"] = waited
        scene.every_track["yielding"] = 0.95
        run = 0.25 * (0.1 * np.arange(49)) ** 2
        s, d = np.sin(curvature * run) / curvature, (1.0 - np.cos(curvature * run)) / curvature
        columns = scene.state.s + s, scene.state.d + d, curvature * run, np.sqrt(run), 0.5, curvature
        motion = np.column_stack(np.broadcast_arrays(*columns))
        return Guard(scene, config).verify(motion, 30).escape is not None

    assert accepted(9.0, 0.05, front=1.0) and not accepted(2.0, 0.05, front=1.0)
    assert not accepted(9.0, 0.1, front=2.0)  # this turn would sweep it


def test_the_last_resort_does_not_move_off_into_what_stands_beside_the_car():
    scene, config, motion = bus_turning_back(0.0, car(1, -6.5, 0.2, 0.0))
    escape = Guard(scene, config).last_resort(motion, 1)
    assert escape[-1, 0] - escape[0, 0] < 0.3


@pytest.mark.parametrize("behind", [40.0, 48.0])
def test_the_last_resort_does_not_stop_with_its_nose_where_a_lorry_will_pass(behind):
    lorry = car(1, -behind, 0.0, 21.0, length=12.0, width=2.5)
    scene = scene_of(EgoState(0.0, 2.45, -0.15, 1.5), [lorry])
    resort = Guard(scene, CONFIG).last_resort(motion_of(scene.state, 0.0, 0.0, 4.0), 1)
    _, body = ego_along(scene, resort)
    assert body[round((behind - 8.0) / 21.0 / FINE) :, :, 1].min() > 1.25 + 0.1


@pytest.mark.parametrize("most", [6.0, 8.0])
def test_with_no_way_out_it_says_so_and_uses_all_of_the_braking(most):
    leader = braking(1, 9.0, 20.0, 0.0, 6.0)
    run = drive(1.0, 25.0, leader, road=straight(1), settings={"vehicle.max_braking": most})
    for out in run.outputs:
        assert out.status.unverified and out.status.reason.startswith("no verified way out")
        assert "vehicle 1" in out.status.reason and "following the escape" not in out.status.reason
        assert out.command.signal == Signal.HAZARD
    assert max(out.acceleration for out in run.outputs[2:]) < -0.98 * most


def test_with_a_lane_free_it_steers_round_and_the_hazard_lights_go_off_again():
    run = drive(6.0, 25.0, braking(1, 10.0, 21.0, 0.0, 6.0))
    assert run.clearance > 0.25 and run.y.max() > 2.0
    assert run.outputs[-1].command.signal != Signal.HAZARD and not run.outputs[-1].status.unverified


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (car(11, 9.0, 0.0, 8.0), "vehicle 11 is ahead"),
        (car(12, -12.0, 3.5, 25.0), "vehicle 12 is behind"),
        (car(13, 1.0, 3.5, 15.0), "vehicle 13 is alongside"),
        (car(14, 1.0, 7.0, 15.0, -0.08), "vehicle 14 is moving sideways"),
    ],
)
def test_a_refusal_names_the_vehicle_and_the_rule(other, words):
    ego = EgoState(0.0, 0.0, 0.0, 15.0)
    free, scene = scene_of(ego, []), scene_of(ego, [other])
    change = motion_of(scene.state, 0.0, 3.5, 3.5)
    assert Guard(free, CONFIG).verify(change, 20).escape is not None
    verdict = Guard(scene, CONFIG).verify(change, 20)
    assert verdict.escape is None
    assert verdict.refusal.startswith(words)


def test_a_plan_off_the_road_or_full_of_nan_is_refused():
    scene = scene_of(EgoState(0.0, 0.0, 0.0, 15.0), [])
    guard = Guard(scene, CONFIG)
    assert "road" in guard.verify(motion_of(scene.state, 0.0, -3.5, 3.5), 15).refusal
    assert "not numbers" in guard.verify(np.full((49, 6), np.nan), 2).refusal


@pytest.mark.parametrize("end", [30.0, 30.25, 30.5, 30.75])
def test_no_escape_passes_the_abrupt_end_of_a_lane(end):
    road = Road.from_centerlines([[(-50.0, 0.0), (end, 0.0)], [(-50.0, 3.5), (200.0, 3.5)]])
    noses = []
    for x in np.arange(end - 6.0, end - 3.0, 0.1):
        scene = scene_of(EgoState(x, 0.0, 0.0, 2.0), [], road)
        escape = Guard(scene, CONFIG).verify(motion_of(scene.state, 0.0, 0.0, 4.0), 2).escape
        noses += [] if escape is None else [ego_along(scene, escape)[1][:, :, 0].max()]
    assert end - 1.0 < max(noses) < round(end) + 0.01  # a corridor has stations a metre apart


@pytest.mark.parametrize("off", [-0.04, 0.04])
def test_a_car_that_stands_inside_the_margin_may_drive_on_whichever_side_of_it_its_plan_starts(off):
    scene = scene_of(EgoState(0.0, 0.0, 0.0, 0.0), [car(1, 2.0, 2.0, 0.0)])
    motion = motion_of(scene.state._replace(d=scene.state.d + off), 1.0, 0.0, 4.0)
    guard = Guard(scene, CONFIG, (0.0, abs(off)), frozen=motion[:3])
    assert guard.verify(motion, 10).escape is not None
    motion[3:, 1] += 0.1
    assert "vehicle 1" in guard.verify(motion, 10).refusal


def test_an_escape_brakes_no_harder_than_it_must():
    hardest = []
    for gap in (150.0, 45.0, 30.0):
        scene = scene_of(EgoState(0.0, 0.0, 0.0, 15.0), [car(1, gap, 0.0, 0.0)])
        hardest.append(
            -Guard(scene, CONFIG).verify(motion_of(scene.state, 0.0, 0.0, 4.0), 2).escape[:, 4].min()
        )
    assert hardest[0] <= 2.0 < hardest[1] < 4.6 < hardest[2] <= 7.0


def test_separation_has_the_sign_of_the_true_distance_and_never_exceeds_it():
    random = np.random.default_rng(1)
    for s, d, heading, length, width in random.uniform([-6, -4, -1, 0.2, 0.2], [6, 4, 1, 5, 2], (2000, 5)):
        ego = shapely.Polygon(corners(np.array([s]), np.array([d]), np.array([heading]), 4.0, 1.8)[0])
        distance = ego.distance(shapely.box(-length, -width, length, width))
        found = separation(
            Footprint(s, d, math.cos(heading), math.sin(heading), 2.0, 0.9),
            Box(-length, length, -width, width),
        )
        assert (found > 0.0) == (distance > 0.0)
        assert found <= distance + 1e-9
        assert distance <= 1.5 * max(found, 0.0) + 1e-9
