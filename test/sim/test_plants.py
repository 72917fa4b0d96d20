"""The plants against closed-form answers."""

import math
from dataclasses import replace

import pytest

from lcplan_ros.config import VehicleConfig
from lcplan_ros.sim.plants import DynamicPlant, KinematicPlant
from lcplan_ros.world.inputs import EgoState

CAR = VehicleConfig()


def test_actuators_lag_and_are_limited():
    plant = KinematicPlant(CAR, EgoState(0, 0, 0, 10.0))
    plant.step(100.0, 1.0, 0.5)
    assert plant.state.speed == pytest.approx(10 + 3.0 * (0.5 - 0.15 * (1 - math.exp(-0.5 / 0.15))))
    assert plant.steering == pytest.approx(0.7 * 0.5)


def test_a_command_waits_for_the_dead_time():
    plant = KinematicPlant(replace(CAR, delay=0.2, acceleration_lag=0.0), EgoState(0, 0, 0, 10.0))
    plant.step(-2.0, 0.0, 0.5)
    assert plant.state.speed == pytest.approx(10 - 2.0 * 0.3)


@pytest.mark.parametrize("kind", [KinematicPlant, DynamicPlant])
def test_brakes_stop_the_car_and_never_reverse_it(kind):
    plant = kind(replace(CAR, acceleration_lag=0.0), EgoState(0, 0, 0, 8.0))
    plant.step(-4.0, 0.0, 5.0)
    assert (plant.state.x, plant.state.speed, plant.acceleration) == pytest.approx((8.0, 0.0, 0.0))


def test_the_kinematic_rear_axle_stays_on_its_circle():
    radius = 5.0
    plant = KinematicPlant(CAR, EgoState(1.3, 0, 0, 2.0, 2.0 / radius))
    plant.step(0.0, math.atan(CAR.wheelbase / radius), 6.0)
    ego = plant.state
    rear = (ego.x - 1.3 * math.cos(ego.yaw), ego.y - 1.3 * math.sin(ego.yaw))
    assert math.dist(rear, (0.0, radius)) == pytest.approx(radius, abs=1e-3)


def test_the_dynamic_plant_understeers_by_the_textbook_gradient():
    car = replace(CAR, front_stiffness=40000.0)
    plant = DynamicPlant(car, EgoState(0, 0, 0, 25.0))
    plant.step(0.0, 0.01, 5.0)
    gradient = car.mass / 2 * (1 / (2 * car.front_stiffness) - 1 / (2 * car.rear_stiffness))
    assert plant.state.yaw_rate == pytest.approx(25.0 * 0.01 / (car.wheelbase + gradient * 25.0**2), rel=1e-3)
