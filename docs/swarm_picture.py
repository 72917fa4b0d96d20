"""Draws docs/swarm.png from a real search: python -m docs.swarm_picture (needs matplotlib)"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.patches import Rectangle

from lcplan_ros.api import Config, Driver, EgoState, Obstacle, Road
from lcplan_ros.planning.proposals import Proposer
from lcplan_ros.world.vehicle import DT

SPEED, LENGTH, WIDTH = 10.0, 4.0, 1.8
CARS = (27.0, 1.0, -24.0)  # m ahead of the ego, in the next lane
COLOURS = ("#1f6fd0", "#e08a1e")
OTHER = "#6b7480"


def search():
    """Return the first cycle of a change, each sub-swarm's best, and the particles of each by its seed."""
    x, config = np.arange(-100.0, 400.0, 10.0), Config().updated({"desired_speed": SPEED + 2.0})
    driver = Driver(Road.from_centerlines([np.column_stack([x, 0 * x + y]) for y in (0.0, 3.5)]), config)
    planner, seen = driver.planner, []
    planner._proposer.second_thoughts = lambda cycle, found: seen.append((cycle, found)) or found
    driver.request("left")
    cars = [Obstacle(i, s, 3.5, 0.0, SPEED, LENGTH, WIDTH) for i, s in enumerate(CARS)]
    driver.step(0.0, EgoState(0.0, 0.0, 0.0, SPEED), cars)
    cycle, found = seen[0]
    return cycle, found, dict(zip(cycle.seeds, planner._search.particles(32), strict=True))


def with_the_traffic(cycle, knots):
    """Return a particle's centre, seen from a camera that moves with the next lane."""
    s, d, heading = cycle.after_prefix(cycle.motion_of(knots))[:, :3].T
    arm = cycle.world.body.rear_axle
    along = s + arm * np.cos(heading) - SPEED * DT * np.arange(len(s))
    return along - along[0], d + arm * np.sin(heading) - d[0]


def draw_road(axes):
    for y, style in ((-1.75, "-"), (1.75, "--"), (5.25, "-")):
        axes.axhline(y, color=OTHER, linewidth=0.8, linestyle=style)
    for x, y, colour in [(0.0, 0.0, "black"), *((s, 3.5, OTHER) for s in CARS)]:
        axes.add_patch(Rectangle((x - LENGTH / 2, y - WIDTH / 2), LENGTH, WIDTH, color=colour, alpha=0.4))
    axes.set(xlim=(-28.0, 31.0), ylim=(-2.2, 5.7), yticks=[])
    axes.set_xlabel("along the road, m, moving with the next lane at 10 m/s")


if __name__ == "__main__":
    cycle, found, particles = search()
    figure, (road, bars) = plt.subplots(2, figsize=(8.5, 4.8), height_ratios=(3, 2), layout="tight")
    draw_road(road)
    gaps = [best for best in found if best.seed.side][:2]
    names = None
    for n, (best, colour) in enumerate(zip(gaps, COLOURS, strict=True)):
        for knots in particles[best.seed]:
            road.plot(*with_the_traffic(cycle, knots), color=colour, alpha=0.25, linewidth=0.7)
        along, across = with_the_traffic(cycle, best.knots)
        label = (
            f"the gap {'ahead' if along[-1] > 0.0 else 'behind'}: {best.cost:.1f} s{'' if n else ', chosen'}"
        )
        road.plot(along, across, color=colour, linewidth=2.5, label=label)
        costs = Proposer().as_it_is(cycle, best).costs
        names = names or sorted(costs, key=costs.get, reverse=True)[:7]
        bars.bar(np.arange(len(names)) + 0.4 * n - 0.2, [costs[name] for name in names], 0.4, color=colour)
    road.legend(loc="lower right", framealpha=1.0)
    bars.set(xticks=range(len(names)), xticklabels=names, ylabel="cost, s")
    figure.savefig(Path(__file__).with_name("swarm.png"), dpi=110)
