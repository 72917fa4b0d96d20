"""The closed-form envelope against the full guard, and against a finely stepped reference."""

import numpy as np
import pytest
from driving import car, straight
from test_guard import motion_of, random_vehicle, scene_of

from lcplan_ros.api import Config, EgoState, ObstacleClass
from lcplan_ros.safety.actuators import frozen_rows
from lcplan_ros.safety.assumptions import Run
from lcplan_ros.safety.envelope import closing, envelope
from lcplan_ros.safety.guard import Guard
from lcplan_ros.sim.suites.fleet import EGOS

ONE_LANE = straight(1, lane_width=4.5)


def test_closing_is_that_of_two_stepped_cars():
    random, t = np.random.default_rng(0), np.arange(0.0, 40.0, 0.002)

    def places(run):
        speeds = run.speed + np.cumsum(np.where(t < run.wait, run.acceleration, -run.braking)) * 0.002
        return np.cumsum(speeds * np.minimum.accumulate(speeds > 0.0)) * 0.002

    for values in random.uniform([0, 0, 0, 1.5], [30, 2, 2.5, 8], (200, 2, 4)).tolist():
        back, front = Run(*values[0]), Run(*values[1])
        assert closing(back, front)[0] == pytest.approx(
            max((places(back) - places(front)).max(), 0), abs=0.15
        )


def random_case(random):
    """An ego that has just come into a lane, a leader at about the least distance, and often a follower."""
    vehicle = {} if random.random() < 0.3 else random_vehicle(random, random.choice(list(EGOS)))
    config, speed = Config().updated({"vehicle": vehicle}), random.uniform(2.0, 28.0)
    half, pace = config.vehicle.length / 2, speed * random.uniform(0.0, 1.2)
    needed = max(0.8 * speed + speed**2 / (1.75 * config.vehicle.max_braking) - pace**2 / 12.0, 2.0)
    cars = [car(1, half + 2.6 + needed * random.uniform(0.5, 1.8), 0.0, pace)]
    if random.random() < 0.6:
        kind, pace = random.choice([ObstacleClass.CAR, ObstacleClass.TRUCK]), speed * random.uniform(0.8, 1.5)
        cars += [car(2, -half - 2.6 - random.uniform(0.0, 0.8) * pace, 0.0, pace, classification=kind)]
    scene = scene_of(EgoState(0.0, 0.45, 0.0, speed), cars, ONE_LANE, config)
    scene.tracks["behind_ego"] = 1e-3 * (scene.tracks["s"] < scene.state.s)
    scene.tracks["position_noise"], scene.tracks["speed_noise"] = random.uniform(0.0, [0.05, 0.1])
    scene.tracks["age"] = random.choice([0.0, 0.2])
    return scene, config


def test_the_guard_verifies_what_lies_inside_the_envelope_and_refuses_what_lies_outside():
    random, inside, outside = np.random.default_rng(1), np.zeros(2), np.zeros(2)
    for _ in range(1500):
        scene, config = random_case(random)
        lacks = envelope(scene, config)
        verdict = Guard(scene, config).verify(motion_of(scene.state, 0.0, 0.0, 4.0), frozen_rows(config) + 1)
        followed = int(scene.ids[lacks.argmax()] == 2)
        tolerance = (0.3 + 0.05 * scene.state.speed) * (1 + followed)
        if lacks.max() < -tolerance:
            inside[followed] += 1
            assert verdict.escape is not None, (lacks, scene.state, scene.tracks, config.vehicle)
        elif lacks.max() > tolerance:
            outside[followed] += 1
            assert verdict.escape is None, (lacks, scene.state, scene.tracks, config.vehicle)
    assert min(*inside, *outside) > 60 and inside.sum() + outside.sum() > 1000


def test_toward_a_neighbour_alongside_the_lack_is_sideways_and_larger_for_a_cyclist():
    ego = EgoState(0.0, 0.0, 0.0, 10.0)
    for kind, lack in ((ObstacleClass.CAR, 0.35 - 0.8), (ObstacleClass.BICYCLE, 1.2 - 0.8)):
        scene = scene_of(ego, [car(1, 1.0, 2.0, 10.0, length=1.8, width=0.6, classification=kind)])
        assert envelope(scene, Config()) == pytest.approx([lack])
