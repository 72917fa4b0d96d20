"""A user's program, written against the release: an Optimiser and a Predictor of their own in a Driver."""

import numpy as np

from lcplan_ros.api import Config, Driver, EgoState, Obstacle, Road
from lcplan_ros.planning.problem import AT_S, LEFT_EDGE, RIGHT_EDGE, Solution
from lcplan_ros.world.scene import FUTURE, SPEED, TICK, D, S
from lcplan_ros.world.vehicle import STEPS


class AsGiven:
    breadth, calls = 2, 0

    def solve(self, problems, config, out_of_time):
        self.calls += 1
        for problem in problems:
            world, count = problem.world, len(problem.tracks)
            assert problem.reference.shape == (STEPS + 1, 6) and problem.time >= problem.scene.time
            assert problem.react(problem.reference[None]).shape == (1, count, STEPS + 1, 4)
            assert np.allclose(problem.obstacles[:, 0, AT_S], world.tracks["s"][problem.tracks], atol=3.0)
            assert (problem.area[:, LEFT_EDGE] > problem.area[:, RIGHT_EDGE]).any()
            assert world.body.half_length == config.vehicle.length / 2 and world.rules.margin > 0.0
            assert world.manners.agility.speed > 0.0 and len(world.safe_speed) == len(world.corridor.line)
        return [Solution(problem, problem.reference, True, 1.0, {"mine": 1.0}) for problem in problems]


class Steady:
    calls = 0

    def predict(self, scene, paths):
        self.calls += 1
        tracks = scene.tracks[: scene.neighbours]
        forecasts = np.zeros((len(paths), len(tracks), FUTURE, 6), np.float32)
        forecasts[..., S] = tracks["s"][:, None] + tracks["speed"][:, None] * TICK * np.arange(FUTURE)
        forecasts[..., D], forecasts[..., SPEED] = tracks["d"][:, None], tracks["speed"][:, None]
        return forecasts


x = np.linspace(-100.0, 500.0, 61)
road = Road.from_centerlines([np.column_stack([x, 0 * x + y]) for y in (0.0, 3.5)], lane_width=3.5)
driver = Driver(road, Config.load(overrides={"desired_speed": 10.0}))
optimiser, predictor = AsGiven(), Steady()
driver.planner.optimiser, driver.planner.predictor, driver.prediction.predictor = (
    optimiser,
    predictor,
    predictor,
)
driver.request("left")

ego = EgoState(0.0, 0.0, 0.0, 10.0, 0.0)
for t in np.arange(0.0, 7.0, 0.1).tolist():
    out = driver.step(t, ego, [Obstacle(7, 25.0 + 9.0 * t, 0.0, 0.0, 9.0, 4.0, 1.8)])
    assert "solver" not in out.status.refusal, out.status.refusal
    ego = EgoState(
        *(float(np.interp(t + 0.1, out.trajectory[:, 0], out.trajectory[:, i])) for i in range(1, 5))
    )
assert abs(ego.y - 3.5) < 0.3 and optimiser.calls > 50 and predictor.calls > 50
assert out.status.costs == {"mine": 1.0} and out.predictions[7].shape[1] >= 3
