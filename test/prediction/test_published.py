"""What a Driver publishes and believes of other drivers, and who may rely on it."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from driving import braking, car, drive, requests, steady, straight

from lcplan_ros.api import Config, Driver, EgoState, ObstacleClass
from lcplan_ros.intake.stage import Intake
from lcplan_ros.prediction.learned import weights
from lcplan_ros.prediction.stage import Prediction
from lcplan_ros.sim.catalog import open_world
from lcplan_ros.sim.episode import run_episode
from lcplan_ros.sim.scenario import Car, Ego, Layout, Scenario, TimedRequest
from lcplan_ros.sim.scenario_world import ScenarioWorld
from lcplan_ros.sim.track import Track
from lcplan_ros.sim.traffic import Traffic
from lcplan_ros.support.errors import InputError
from lcplan_ros.world.scene import TICK

RELEASED = Path(__file__).parents[1] / "promises" / "released"  # the weights that version 0.1 shipped


def test_a_forecast_is_published_as_the_predictor_gave_it_even_for_a_leader_that_brakes():
    record = drive(
        2.0, 15.0, braking(1, 45.0, 15.0, 0.5, 4.0), settings={"prediction.model": "constant_velocity"}
    )
    out = [out for out in record.outputs if out.replanned][-1]
    (leader,), rows = out.scene.tracks, out.predictions[1]
    assert leader["acceleration"] < -3.5
    np.testing.assert_allclose(
        rows[:, 1], leader["x"] + leader["speed"] * (rows[:, 0] - rows[0, 0]), atol=0.01
    )


@pytest.mark.parametrize("model", ["gstcn", "sgan"])
def test_the_networks_foresee_by_themselves_that_hard_braking_goes_on(model):
    leader = braking(1, 45.0, 15.0, 1.0, 4.0)
    record = drive(2.0, 15.0, leader, settings={"prediction.model": model})
    t, x, _ = record.outputs[-1].predictions[1][round(1.0 / TICK)]
    assert x == pytest.approx(leader(t, None)[0].x, abs=1.0)  # at constant speed it would be 2 m off


@pytest.mark.parametrize("model", ["gstcn", "sgan"])
def test_a_cyclist_at_the_side_is_not_expected_to_make_for_the_middle_of_the_lane(model):
    def cyclist(t, ego):
        return [car(1, 30.0 + 5.5 * t, -1.3, 5.5, 0.0, 1.8, 0.6, classification=ObstacleClass.BICYCLE)]

    rows = drive(2.5, 6.0, cyclist, settings={"prediction.model": model}).outputs[-1].predictions[1]
    np.testing.assert_allclose(rows[:, 2], -1.3, atol=0.05)


def asked(notice, speed=10.0, aside=0.7, rate=10, model="idm", ids=lambda t: (1, 2), seconds=6.0):
    """Edge toward the gap between two cars from 2 s on, and return the follower's track in each cycle."""
    gap = 2.0 + 1.4 * speed
    follower = Car(1, 0.0, speed=speed, desired_speed=1.6 * speed, headway=1.2, notice=notice, model=model)
    ego = Car(0, 4.0 + 0.5 * gap, speed=speed, model="ego")
    traffic = Traffic(
        Track.from_segments([(900, 0.0)], 2, 3.5), ego, [Car(1, 4.0 + gap, speed=speed), follower]
    )
    intake, prediction, tracks = Intake(straight(), Config()), Prediction(Config()), []
    for t in np.arange(0.0, seconds, 1 / rate).tolist():
        u = min(max((t - 2.0) / 2.0, 0.0), 1.0)
        x, y, drift = ego.s + speed * t, (1.7 - aside) * u * u * (3 - 2 * u), (1.7 - aside) * 3 * u * (1 - u)
        traffic.move_ego(x, y, drift / speed, speed)
        others = zip(ids(t), traffic.cars[1:], strict=True)
        intake.observe(t, [car(i, other["s"], other["d"], other["speed"]) for i, other in others])
        scene = prediction.predict(intake.scene(t, EgoState(x, y, drift / speed, speed))).scene
        tracks.append(scene.tracks[scene.ids == ids(t)[1]][0])
        traffic.step(1 / rate)
    return np.array(tracks)


@pytest.mark.parametrize(("speed", "model"), [(4.0, "idm"), (10.0, "idm"), (22.0, "idm"), (10.0, "gipps")])
def test_the_estimate_tells_a_driver_who_gives_way_from_one_who_does_not(speed, model):
    kind, selfish = asked(1.2, speed, model=model), asked(0.1, speed, model=model)
    assert kind["willing"][15] == selfish["willing"][15] and 0.35 < kind["willing"][15] < 0.85
    assert kind["willing"][-1] > 0.85 and selfish["willing"][-1] < 0.55
    assert kind["notice"][-1] == pytest.approx(1.2, abs=0.3) and selfish["notice"][-1] < 0.85


def test_the_estimate_is_the_same_at_twice_the_rate_and_outlasts_a_change_of_id():
    plain = asked(1.2)["willing"]
    np.testing.assert_allclose(asked(1.2, rate=20)["willing"][::2][-10:], plain[-10:], atol=0.05)
    np.testing.assert_allclose(asked(1.2, ids=lambda t: (1, 2 + 7 * (t > 5.0)))["willing"], plain, atol=1e-5)


def test_a_driver_who_was_never_asked_is_still_in_doubt_after_minutes():
    assert 0.3 < asked(1.2, aside=1.7, seconds=80.0)["willing"][-1] < 0.9


class Trusting:
    """Is sure that everyone gives way from afar."""

    def estimate(self, scene):
        tracks = scene.tracks.copy()
        tracks["willing"], tracks["notice"], tracks["notice_spread"] = 1.0, 1.5, 0.05
        return replace(scene, tracks=tracks)


@pytest.mark.parametrize("speed", [3.0, 12.0])
def test_no_estimate_however_wrong_gets_the_car_in_front_of_drivers_who_heed_nobody(speed):
    driver = Driver(straight(), Config().updated({"desired_speed": speed}))
    driver.prediction.yielding = Trusting()
    column = steady(*((i, (i - 15) * (6.0 + 0.3 * speed), 3.5, speed) for i in range(30)))
    record = drive(12.0, speed, column, driver=driver, each_step=requests((0.0, "left")))
    assert record.outputs[-1].scene.tracks["willing"].min() == 1.0
    assert record.clearance > 0.2


def stream(seed, settings):
    random = np.random.default_rng(seed)
    places = 300.0 - 26.0 * np.arange(10)
    cars = [
        Car(1, s, speed=12.0, desired_speed=12.0 + 7.0 * (s < 300.0), notice=1.2) for s in places.tolist()
    ]
    ego = Ego(0, random.uniform(170.0, 196.0), 12.0)
    scenario = Scenario(ego=ego, cars=tuple(cars), requests=(TimedRequest(1.0, "left"),), seed=seed)
    return run_episode(ScenarioWorld(scenario, {"desired_speed": 13.0, **settings})).summary


def test_courtesy_spares_followers_hard_braking():
    rude, polite = ([stream(seed, {"weights.courtesy": w}) for seed in range(12)] for w in (0.0, 1.0))
    assert all(summary["merged"] for summary in rude + polite)
    harsh, mild = (sum(max(s["forced_braking"] - 3.0, 0.0) for s in runs) for runs in (rude, polite))
    assert mild < 0.95 * harsh


def from_a_dead_end(s, courtesy):
    cars = [
        Car(1, 1000.0 - 42.0 * i, speed=20.0, desired_speed=20.0 + 7.0 * (i > 0), notice=1.2)
        for i in range(22)
    ]
    cars.append(Car(0, s + 28.0, model="parked"))
    scenario = Scenario(
        road=Layout(length=3000.0),
        ego=Ego(0, s, 0.0),
        cars=tuple(cars),
        requests=(TimedRequest(0.0, "keep"), TimedRequest(1.0, "left")),  # by then the dead end is known
    )
    return run_episode(ScenarioWorld(scenario, {"desired_speed": 20.0, "weights.courtesy": courtesy})).summary


def test_courtesy_does_not_count_for_a_car_that_stands_at_a_dead_end_beside_fast_traffic():
    for s in (945.0, 955.0):
        rude, polite = from_a_dead_end(s, 0.0), from_a_dead_end(s, 1.0)
        assert polite["merged"] and polite["merge_time"] == rude["merge_time"]


def test_courtesy_does_not_slow_a_merge_at_walking_pace():
    rude, polite = (
        sum(
            run_episode(open_world("noncooperative", seed, {"weights.courtesy": w})).summary["merge_time"]
            for seed in range(4, 8)
        )
        for w in (0.0, 1.0)
    )
    assert polite < 1.03 * rude


@pytest.mark.parametrize("model", ["gstcn", "sgan"])
def test_the_weights_of_the_first_release_still_drive(model):
    summary = stream(0, {"prediction.model": model, "prediction.weights": str(RELEASED / f"{model}.npz")})
    assert summary["outcome"] == "merged"


def test_weights_of_another_model_are_refused_as_an_estimate():
    with pytest.raises(InputError, match="gstcn.npz: weights for 'gstcn', where those for 'yielding'"):
        Driver(None, Config().updated({"prediction.yielding_weights": str(weights.SHIPPED / "gstcn.npz")}))
