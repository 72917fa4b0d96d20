"""The files that go with Autoware: the vehicle file that is made of its own, and the gate's limits."""

import pytest
from autoware_stand_in import GATE_NAMES, MODEL, SIMULATORS_CAR, VEHICLE_INFO, Gate, gate_file
from driving import STEP, braking, outline, straight

from lcplan_ros.api import Config, Driver, EgoState, InputError
from lcplan_ros.cli.main import main
from lcplan_ros.resources import share_folder
from lcplan_ros.sim.plants import KinematicPlant

SHAPE = ("length", "width", "wheelbase", "rear_axle", "max_steer", "steer_lag", "acceleration_lag", "delay")
SHIPPED_GATE = share_folder() / "config" / "autoware_gate.yaml"


@pytest.mark.parametrize("names", [GATE_NAMES, [name.partition("_for_")[0] for name in GATE_NAMES]])
def test_autowares_files_become_a_vehicle_file(tmp_path, names):
    info, gate, out = (tmp_path / name for name in ("info.yaml", "gate.yaml", "car.yaml"))
    info.write_text(VEHICLE_INFO)
    gate.write_text(gate_file(names))
    (model := tmp_path / "model.yaml").write_text(MODEL)
    assert main(["vehicle", str(info), "--gate", str(gate), "--model", str(model), "--out", str(out)]) == 0
    config = Config.load(out)
    assert [getattr(config.vehicle, name) for name in SHAPE] == pytest.approx(
        [getattr(SIMULATORS_CAR, name) for name in SHAPE]
    )
    assert config.gate == Config.load(SHIPPED_GATE).gate and config.ros.odometry_origin == "rear_axle"
    assert config.desired_speed == pytest.approx(15.0 / 3.6, abs=0.01)
    written = out.read_text()
    assert main(["vehicle", str(info), "--out", str(out)]) == 2 and out.read_text() == written


@pytest.mark.parametrize(("angle", "binds"), [(0.8, False), (0.1, True)])
def test_a_limit_on_the_steering_angle_is_not_passed_over_in_silence(tmp_path, capsys, angle, binds):
    (info := tmp_path / "info.yaml").write_text(VEHICLE_INFO)
    (gate := tmp_path / "gate.yaml").write_text(gate_file() + f"    nominal.steer_cmd_lim: [1.0, {angle}]\n")
    assert main(["vehicle", str(info), "--gate", str(gate)]) == 0
    assert ("nominal.steer_cmd_lim" in capsys.readouterr().err) == binds


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (VEHICLE_INFO.replace("wheel_base", "wheelbase"), "has no wheel_base"),
        (VEHICLE_INFO.replace("2.8", "2800"), "wheel_base must lie between"),
        (VEHICLE_INFO.replace("0.65", "35"), "max_steer_angle must lie between"),
        ("- 1", "ROS parameter file"),
    ],
)
def test_a_bad_file_is_named_with_its_cause(tmp_path, capsys, text, words):
    (tmp_path / "info.yaml").write_text(text)
    assert main(["vehicle", str(tmp_path / "info.yaml")]) == 2
    said = capsys.readouterr().err
    assert "info.yaml" in said and words in said


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"speeds": [5, 2], "jerk": "1,2"}, "must rise"),
        ({"jerk": [1, 2]}, "one for each"),
        ({"jerk": "x"}, "a number"),
    ],
)
def test_a_gates_table_must_make_sense(table, words):
    with pytest.raises(InputError, match=words):
        Config().updated({"gate.nominal": table})


@pytest.mark.parametrize(("speed", "in_transition"), [(25.0, False), (6.0, True)])
def test_a_car_that_knows_the_gate_stops_in_time_and_one_that_does_not_cannot(speed, in_transition):
    def clearance(settings):
        config = Config.load(
            settings, {"desired_speed": speed + 3.0, "gate.top_speed": 60.0, "planner.headway": 0.6}
        )
        driver, gate = Driver(straight(1), config), Gate()
        plant = KinematicPlant(config.vehicle, EgoState(0.0, 0.0, 0.0, speed))
        driver.engage(in_transition=in_transition)
        leader, least = braking(1, 24.0 + speed, speed, 9.0, 6.0), 1e3
        for k in range(round(17.0 / STEP)):
            ego, (other,) = plant.state, leader(k * STEP, None)
            least = min(least, outline(ego).distance(outline(other)))
            out = driver.step(k * STEP, ego, [other])
            plant.step(*gate.filter(out.acceleration, out.steering_angle, ego.speed, in_transition), STEP)
        return least

    assert clearance(SHIPPED_GATE) > 0.2 and clearance(None) == 0.0
