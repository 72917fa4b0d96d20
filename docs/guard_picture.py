"""Draws docs/guard.png from a real plan and its escape: python -m docs.guard_picture (needs matplotlib)"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.patches import Rectangle

from lcplan_ros.api import Config, Driver, EgoState, Obstacle, Road
from lcplan_ros.safety.assumptions import as_follower, as_leader, pursuit_distance, travel
from lcplan_ros.sim.plants import KinematicPlant
from lcplan_ros.world.outputs import Point

SPEED, LENGTH, WIDTH = 15.0, 4.0, 1.8
PLAN, ESCAPE, OTHER = "#1f6fd0", "#d43d2f", "#6b7480"


def halfway():
    """Return the trajectory at the moment when the next lane's follower has the ego plainly in its path."""
    x, config = np.arange(-100.0, 400.0, 10.0), Config().updated({"desired_speed": SPEED})
    driver = Driver(Road.from_centerlines([np.column_stack([x, 0 * x + y]) for y in (0.0, 3.5)]), config)
    plant = KinematicPlant(config.vehicle, EgoState(0.0, 0.0, 0.0, SPEED))
    driver.request("left")
    for t in np.arange(0.0, 9.0, 0.1).tolist():
        cars = [
            Obstacle(i, s + SPEED * t, 3.5, 0.0, SPEED, LENGTH, WIDTH) for i, s in enumerate((16.0, -15.0))
        ]
        out = driver.step(t, plant.state, cars)
        if plant.state.y > 1.9:
            break
        plant.step(out.acceleration, out.steering_angle, 0.1)
    origin = np.array([t, plant.state.x, 0, 0, 0, 0, 0])
    trajectory, places = out.plan.trajectory, [car.x - plant.state.x for car in cars]
    return trajectory.points - origin, trajectory.escape - origin, trajectory.branch_time - t, places, config


def draw_road(axes, plan, escape, places):
    for y, style in ((-1.75, "-"), (1.75, (0, (6, 6))), (5.25, "-")):
        axes.axhline(y, color="#9aa3ad", linestyle=style, linewidth=1)
    bodies = [(x, 3.5, 0.0, OTHER, True) for x in places]
    bodies += [(*plan[0, 1:4], PLAN, True), (*escape[-1, 1:4], ESCAPE, False)]
    for x, y, yaw, colour, filled in bodies:
        corner, turned = (x - LENGTH / 2, y - WIDTH / 2), np.degrees(yaw)
        axes.add_patch(
            Rectangle(corner, LENGTH, WIDTH, angle=turned, rotation_point="center", color=colour, fill=filled)
        )
    for rows, colour in ((plan, PLAN), (escape, ESCAPE)):
        axes.plot(rows[:, Point.X], rows[:, Point.Y], color=colour)
    for x, name, colour in zip(
        (*places, 0.0), ("leader", "follower", "ego"), (OTHER, OTHER, PLAN), strict=True
    ):
        axes.text(x, 5.7, name, color=colour, ha="center")
    axes.set(ylim=(-2.2, 7.2), aspect="equal")
    axes.axis("off")


def draw_times(axes, plan, escape, branch, places, rules):
    t = np.linspace(0.0, 4.6, 100)
    rear = places[0] - LENGTH / 2 + np.array([travel(as_leader(rules, SPEED), at)[0] for at in t])
    follower = as_follower(rules, SPEED, rules.follower_braking)
    front = places[1] + LENGTH / 2 + np.array([pursuit_distance(follower, 0.0, 0.0, at) for at in t])
    axes.fill_betweenx(t, rear, 60.0, color=OTHER, alpha=0.25, linewidth=0)
    axes.fill_betweenx(t, -25.0, front, color=OTHER, alpha=0.25, linewidth=0)
    x = np.interp(t, escape[:, Point.T], escape[:, Point.X])
    axes.fill_betweenx(t, x - LENGTH / 2, x + LENGTH / 2, color=ESCAPE, alpha=0.8, linewidth=0)
    axes.plot(plan[:, Point.X], plan[:, Point.T], color=PLAN)
    axes.axhline(branch, color="black", linewidth=0.8, linestyle=":")
    axes.text(49.5, branch - 0.05, "branch time", ha="right")
    axes.text(49.5, 1.25, "where the leader can be:\nit may brake hard at once", ha="right")
    axes.text(-19.0, 3.3, "where the follower can be:\nit speeds up, and only then brakes")
    axes.text(41.0, 2.55, "plan", color=PLAN)
    axes.text(x[-1] - 2.6, 4.4, "escape", color=ESCAPE, ha="right")
    axes.set(xlim=(-20.0, 50.0), ylim=(4.6, -0.15), xlabel="along the road, m", ylabel="time from now, s")


if __name__ == "__main__":
    plan, escape, branch, places, config = halfway()
    figure, (above, below) = plt.subplots(
        2, figsize=(8.5, 5.2), sharex=True, height_ratios=(1, 3), layout="tight"
    )
    draw_road(above, plan, escape, places)
    draw_times(below, plan, escape, branch, places, config.safety.rules)
    figure.savefig(Path(__file__).with_name("guard.png"), dpi=110)
