"""Training, and the errors of the weights that it shipped."""

import json

import numpy as np
import pytest
import torch
from made_maps import shared
from made_scenarios import recording

from lcplan_ros.api import Config
from lcplan_ros.cli.main import main
from lcplan_ros.prediction.learned import weights
from lcplan_ros.prediction.learned.gstcn import Gstcn
from lcplan_ros.prediction.learned.sgan import Sgan
from lcplan_ros.prediction.models import make_predictor
from lcplan_ros.training import clips, fit
from lcplan_ros.training.driven import driven, errors_by_group
from lcplan_ros.training.errors import constant_velocity, forecaster, rmse
from lcplan_ros.training.learners import VARIETY, Learner, make_learner
from lcplan_ros.training.recordings import groups_of, split
from lcplan_ros.training.sources.folder import read_folder
from lcplan_ros.training.watching import seats_in, spread
from lcplan_ros.world.scene import SPEED, TICK, D, S

BRIEFLY = ("--steps", "6", "--episodes", "1", "--json")


def network(model, arrays=None):
    kind = Gstcn if model == "gstcn" else Sgan
    arrays = arrays or weights.load(weights.SHIPPED / f"{model}.npz", model, kind.SHAPES)
    return Gstcn(arrays) if model == "gstcn" else Sgan(arrays, VARIETY, seed=0)


@pytest.fixture(scope="module")
def simulated():
    return fit.simulated_clips(fit.TEST_SEED, 60)


@pytest.fixture(scope="module")
def recordings():
    return read_folder(shared("us101", "commonroad"), None, print)


def made(folder, **seeds):
    for name, seed in seeds.items():
        (folder / f"{name}.xml").write_text(recording(seed))
    return folder


def batch_of(episodes, count=16):
    random = np.random.default_rng(0)
    return clips.cut(clips.draw(episodes, count, random))


@pytest.mark.parametrize("model", ["gstcn", "sgan"])
def test_the_kernels_compute_what_torch_does(model, simulated):
    arrays, learner, batch = (
        weights.read(weights.SHIPPED / f"{model}.npz")[1],
        make_learner(model),
        batch_of(simulated),
    )
    learner.network.load_state_dict({name: torch.tensor(array) for name, array in arrays.items()})
    differences = np.abs(forecaster(network(model))(batch)[..., :SPEED] - learner.forecast(batch))
    assert np.nanquantile(differences, 0.99) < 2e-3  # a rare car tips over an edge of the graph
    assert np.isfinite(differences).mean() > 0.8


def test_gstcn_is_38_percent_better_than_constant_velocity_and_sgan_is_better(simulated):
    gstcn, sgan = (rmse(forecaster(network(model)), simulated)["mean"] for model in ("gstcn", "sgan"))
    plain = rmse(constant_velocity, simulated)["mean"]
    assert gstcn < 0.62 * plain and sgan < 0.8 * plain


def test_gstcns_deviations_are_honest(simulated):
    batch = batch_of(simulated, 256)
    forecast = forecaster(network("gstcn"))(batch)[:, :, round(3 / TICK)]
    miss, sigma = np.abs(forecast[..., S] - batch.truth[:, :, round(3 / TICK), S]), forecast[..., 4]
    moving = np.isfinite(miss) & (sigma > 0.0)
    assert np.mean(miss[moving] < 2.0 * sigma[moving]) > 0.93
    assert np.sqrt(np.mean((miss[moving] / sigma[moving]) ** 2)) > 0.7  # and not by being wide


def test_sgans_samples_differ_and_the_best_beats_their_mean(simulated):
    batch, sgan = batch_of(simulated, 64), network("sgan")
    misses = (
        sgan.sample(batch.crowd, sgan.encode(batch.crowd), batch.paths)[..., -1, S] - batch.truth[..., -1, S]
    )
    assert np.nanmean(np.abs(misses).min(axis=0)) < 0.75 * np.nanmean(np.abs(misses.mean(axis=0)))


@pytest.mark.parametrize("model", ["gstcn", "sgan"])
def test_no_shipped_weights_saw_a_vehicle_of_the_recorded_suites_lane_changes(model, recordings):
    trained_on = weights.read(weights.SHIPPED / f"{model}.npz")[0]["recordings"]
    patterns = [f"*-{clip}_T-1" for clip in ("3_1", "6_1", "8_1", "14_1", "26_1", "28_1")]
    assert trained_on == [one.name for one in split(recordings, patterns, print)[0]]
    assert len(trained_on) == 9


def test_a_driver_forecasts_unseen_recordings_better_than_constant_velocity_in_every_group(recordings):
    trained_on = weights.read(weights.SHIPPED / "gstcn.npz")[0]["recordings"]
    seats = [seat for one in recordings if one.name not in trained_on for seat in seats_in(one)]
    seats = spread([seat for seat in seats if seat.end - seat.start > 5.0], 100.0)
    runs = {
        m: driven(seats, Config().updated({"prediction.model": m})) for m in ("gstcn", "constant_velocity")
    }
    errors = errors_by_group(runs)
    shares = {group: by["gstcn"]["3 s"] / by["constant_velocity"]["3 s"] for group, by in errors.items()}
    assert len(shares) == 5 and max(shares.values()) < 1.0 and shares["all"] < 0.88


def test_cuts_of_one_recording_stay_together(recordings):
    groups = [{one.name.split("-")[1] for one in group} for group in groups_of(recordings) if len(group) > 1]
    assert groups == [{"14_1_T", "24_2_T"}, {"18_2_T", "4_1_T"}, {"21_2_T", "22_4_T"}]


def test_a_third_of_the_public_recordings_is_held_out_by_default(recordings):
    trained, held = split(recordings, [], print)
    assert (len(groups_of(trained)), len(groups_of(held))) == (9, 4)


def test_a_third_is_held_out_by_default_and_of_two_the_second_and_copies_stay_together(tmp_path):
    recordings = read_folder(made(tmp_path, a=0, b=1, c=2, d=3, e=2), None, print)
    trained, held = split(recordings, [], print)
    assert ([one.name for one in trained], [one.name for one in held]) == (["a", "b", "d"], ["c", "e"])
    assert split(recordings[:2], [], print) == (recordings[:1], recordings[1:2])


def test_the_data_spans_rest_to_35_metres_a_second_with_lane_changes_and_noise(simulated):
    speeds = np.concatenate([clip.past[..., SPEED].ravel() for clip in simulated])
    assert np.nanmin(speeds) <= 0.0 and np.nanmax(speeds) > 33.0
    assert np.mean([np.ptp(clip.paths[..., D]) > 3.0 for clip in simulated]) > 0.3
    assert any((np.ptp(clip.truth[..., D], axis=2) > 3.0).any() for clip in simulated)
    errors = np.array([np.nanstd(clip.past[:, 1:, -1, D] - clip.truth[:, :, 0, D]) for clip in simulated])
    assert 0.2 < np.mean(errors < 0.005) < 0.7 and errors.max() > 0.05


@pytest.mark.parametrize("model", ["gstcn", "sgan", "lstm"])
def test_a_few_steps_on_one_batch_lower_the_loss(model, simulated):
    torch.set_num_threads(1)
    torch.manual_seed(0)
    learner, batch = make_learner(model), batch_of(simulated, 4)
    losses = [learner.learn(batch, 5e-3) for _ in range(25)]
    assert losses[-1] < 0.8 * losses[0]


@pytest.mark.parametrize("model", ["gstcn", "sgan"])
def test_an_interrupted_run_resumes_to_the_same_weights_which_then_drive(
    model, tmp_path, monkeypatch, capsys
):
    whole, broken = tmp_path / "whole", tmp_path / "broken"
    monkeypatch.setattr(fit, "SAVE_EVERY", 2)
    assert main(["train", model, *BRIEFLY, "--out", str(whole)]) == 0
    assert json.loads(capsys.readouterr().out)["rmse"]["simulation"][model]["3 s"] > 0.0

    kind: type[Learner] = type(make_learner(model))
    learn, steps = kind.learn, iter(range(100))

    def interrupted(*arguments):
        if next(steps) == 3:
            raise KeyboardInterrupt
        return learn(*arguments)

    monkeypatch.setattr(kind, "learn", interrupted)
    assert main(["train", model, *BRIEFLY, "--out", str(broken)]) == 130
    assert main(["train", model, *BRIEFLY, "--out", str(broken)]) == 2  # starting afresh would lose the run
    assert main(["train", model, *BRIEFLY, "--out", str(broken), "--resume", "--seed", "1"]) == 2
    assert "seed 0, not 1" in capsys.readouterr().err
    assert main(["train", model, *BRIEFLY, "--out", str(broken), "--resume"]) == 0
    assert next(steps) == 4 + 4  # it went on from the checkpoint after two steps
    np.testing.assert_equal(weights.read(broken / f"{model}.npz"), weights.read(whole / f"{model}.npz"))
    make_predictor(
        Config.load(overrides={"prediction.model": model, "prediction.weights": f"{whole}/{model}.npz"})
    )


def test_it_trains_on_the_users_recordings_and_names_a_bad_one(tmp_path, capsys):
    made(tmp_path, monday=0, tuesday=1)
    command = ["train", "gstcn", *BRIEFLY, "--data", str(tmp_path), "--out", str(tmp_path / "out")]
    assert main([*command, "--hold-out", "mon*"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert (summary["recordings"], summary["held_out"]) == (["tuesday"], ["monday"])
    (tmp_path / "notes.xml").write_text("<notes/>")
    assert main(command) == 2
    assert "notes.xml" in capsys.readouterr().err
