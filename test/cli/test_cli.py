"""`lcplan run` and `lcplan bench`, with the real stack."""

import json
import shlex
import subprocess
import sys
import threading
import time

import pytest

from lcplan_ros.cli.main import main
from lcplan_ros.config import Config
from lcplan_ros.sim import sweep
from lcplan_ros.warmup import warm_up

EMPTY_ROAD = "road: {}\nego: {speed: 10}\nrequests: [{manoeuvre: left}]\n"
BENCH = ["bench", "hostile", "--seed", "5"]


def lcplan(capsys, *words):
    status = main([str(word) for word in words])
    return status, *capsys.readouterr()


def episodes(folder):
    """Return a sweep's journal by seed, without what depends on the machine."""
    (journal,) = folder.glob("episodes-*.jsonl")
    results = [json.loads(line) for line in journal.read_text().splitlines() if line.endswith("}")]
    return {result["seed"]: {**result, "plan_ms": None} for result in results}


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    out = tmp_path_factory.mktemp("reference")
    main([*BENCH, "--episodes", "4", "--workers", "1", "--out", str(out)])
    return out


def test_a_second_start_compiles_nothing():
    program = """
from numba.core import event
from lcplan_ros.config import Config
from lcplan_ros.warmup import warm_up
with event.install_recorder("numba:compile") as compiles:
    warm_up(Config())
print(*{compiled.data["dispatcher"].__name__ for _, compiled in compiles.buffer})
"""
    warm_up(Config())
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == []


def test_run_changes_lane_and_writes_its_report(tmp_path, capsys):
    (scenario := tmp_path / "mon scénario.YAML").write_text(EMPTY_ROAD)
    status, out, _ = lcplan(capsys, "run", scenario, "--json", "--out", tmp_path / "out")
    summary = json.loads(out)
    assert (status, summary["merged"], summary["collisions"]) == (0, True, 0)
    assert summary["cycles"] == pytest.approx(10 * summary["duration"], abs=1)
    assert 0 < summary["plan_ms"]["p50"] <= summary["plan_ms"]["p99"]
    assert json.loads((tmp_path / "out" / "summary.json").read_text()) == summary
    assert "mon scénario" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_a_failed_drive_exits_with_1(tmp_path, capsys):
    (scenario := tmp_path / "short.yaml").write_text(EMPTY_ROAD + "duration: 1")
    status, out, _ = lcplan(capsys, "run", scenario, "--json")
    assert (status, json.loads(out)["outcome"]) == (1, "timeout")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("run dead-ned", "did you mean 'dead-end'"),
        ("run dead-end --set desired_sped=3", "did you mean 'desired_speed'"),
        ("run dead-end --set desired_speed", "NAME=VALUE"),
        ("run dead-end --config nowhere.yaml", "nowhere.yaml"),
        (f"run dead-end --out {shlex.quote(__file__)}/below", "is not a folder"),
        ("bench hostle", "did you mean 'hostile'"),
        ("bench recorded", "needs --data"),
    ],
)
def test_bad_input_is_one_line_and_exits_with_2(capsys, words, cause):
    status, out, err = lcplan(capsys, *shlex.split(words))
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err


def test_a_failed_episode_comes_with_the_command_that_repeats_it(tmp_path, capsys):
    (settings := tmp_path / "wide.yaml").write_text("vehicle: {width: 3.0, length: 20.0}")  # too big to fit
    words = [
        "bench",
        "noncooperative",
        "--episodes",
        1,
        "--config",
        settings,
        "--json",
        "--out",
        tmp_path / "out",
    ]
    status, out, _ = lcplan(capsys, *words)
    (failure,) = json.loads(out)["failures"]
    settings.unlink()
    again, out, _ = lcplan(capsys, *shlex.split(failure["command"])[1:], "--json")
    assert (status, again, failure["outcome"]) == (1, 1, "contact")
    assert json.loads(out)["contact"] == failure["contact"]
    assert "0.0%" in (tmp_path / "out" / "merge-rate.svg").read_text()


def test_an_interrupted_sweep_runs_only_what_is_missing(reference, tmp_path, monkeypatch):
    (journal,) = reference.glob("episodes-*.jsonl")
    (tmp_path / journal.name).write_bytes(journal.read_bytes()[:-40])  # cut short in the last episode
    ran, measure = [], sweep.measure
    monkeypatch.setattr(
        sweep, "measure", lambda trial, digest: ran.append(trial.seed) or measure(trial, digest)
    )
    main([*BENCH, "--episodes", "4", "--workers", "1", "--out", str(tmp_path)])
    assert ran == [8]
    assert episodes(tmp_path) == episodes(reference)
    main([*BENCH, "--episodes", "1", "--set", "seed=1", "--out", str(tmp_path)])
    assert ran == [8, 5]  # other settings, so nothing is reused


def test_local_workers_give_the_same_results(reference, tmp_path):
    main([*BENCH, "--episodes", "4", "--workers", "2", "--out", str(tmp_path)])
    assert episodes(tmp_path) == episodes(reference)


def test_a_cluster_that_loses_a_worker_gives_the_same_results(reference, tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 0, "host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        address, out = cluster.scheduler_address, tmp_path / "out"
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--host", "127.0.0.1"]
        command += ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--local-directory", str(tmp_path)]
        workers = [subprocess.Popen([*command, "--name", name]) for name in ("doomed", "survivor")]
        try:
            client.wait_for_workers(2, timeout=300)
            doomed = next(w for w in cluster.scheduler.workers.values() if w.name == "doomed")
            bench = threading.Thread(
                target=main,
                args=([*BENCH, "--episodes", "4", "--scheduler", address, "--out", str(out)],),
                daemon=True,
            )
            bench.start()
            while bench.is_alive() and not doomed.processing:
                time.sleep(0.02)
            assert doomed.processing
            workers[0].kill()
            bench.join(300)
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert episodes(out) == episodes(reference)


@pytest.mark.parametrize("name", ["close-start", "slow-wave", "lane-drop", "sheng-1", "sheng-3"])
def test_built_in_scenarios_are_driven_without_contact_or_timeout(capsys, name):
    status, out, _ = lcplan(capsys, "run", name)
    assert status == 0, out


@pytest.mark.parametrize("seed", [1000, 1001, 1012])
def test_in_shengs_second_case_the_car_overtakes(capsys, seed):
    """The slow lane leads to the same gap, but not from when the car could be in it."""
    status, out, _ = lcplan(capsys, "run", "sheng-2", "--seed", str(seed), "--json")
    assert status == 0
    assert json.loads(out)["mean_speed"] > 14.0  # its first leader does 12 m/s
