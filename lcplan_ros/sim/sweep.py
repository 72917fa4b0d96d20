"""Runs many trials, on this machine's cores or on a Dask cluster, and can take up where it stopped."""

from __future__ import annotations

import functools
import hashlib
import json
import multiprocessing
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing
from pathlib import Path

from lcplan_ros.report.summary import plain
from lcplan_ros.sim import worker
from lcplan_ros.sim.episode import run_episode
from lcplan_ros.sim.suites import find_suite
from lcplan_ros.sim.suites.suite import Result, Suite, Trial, Unmet
from lcplan_ros.support.children import one_thread_each
from lcplan_ros.support.errors import InputError

CONNECT_TIMEOUT = 10.0  # s
Results = Generator[Result, None, None]


class Journal:
    """Finished episodes, one a line. Its name is a digest of all but the seed that decides them."""

    def __init__(self, folder: Path, trial: Trial) -> None:
        files = [*trial.data.glob("*"), *trial.data.glob("*/*")] if trial.data else []
        data = sorted((str(file), file.stat().st_mtime) for file in files if file.suffix.lower() == ".xml")
        identity = json.dumps([trial.suite, sorted(trial.settings.items()), data, code_digest()])
        self.path = folder / f"episodes-{hashlib.sha256(identity.encode()).hexdigest()[:12]}.jsonl"

    def read(self) -> dict[int, Result]:
        results = {}
        for line in self.path.read_bytes().splitlines() if self.path.exists() else ():
            try:
                result = json.loads(line)
                results[result["seed"]] = result
            except (ValueError, KeyError, TypeError):
                continue  # cut short by the interruption: that episode runs again
        return results

    def add(self, result: Result) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with self.path.open("a", encoding="utf-8") as file:
            file.write("\n" + json.dumps(result))


def sweep(
    trials: Sequence[Trial], journal: Journal | None = None, workers: int = 1, scheduler: str | None = None
) -> Iterator[Result]:
    """Yield each trial's result, in no fixed order; those in the journal come first."""
    known = journal.read() if journal else {}
    yield from (known[trial.seed] for trial in trials if trial.seed in known)
    left = [trial for trial in trials if trial.seed not in known]
    with closing(_on_cluster(left, scheduler) if scheduler else _on_cores(left, workers)) as results:
        for result in results:
            if journal and result["outcome"] != "error":
                journal.add(result)
            yield result


def measure(trial: Trial, digest: str) -> Result:
    """Run one trial. A fault in one episode is its result, and does not end the sweep."""
    if digest != code_digest():
        raise InputError("a worker has another version of lcplan_ros than this machine")
    try:
        result: Result = plain(_result(find_suite(trial.suite), trial))
    except Unmet as unmet:
        failure = {"outcome": "error", "right": False, "error": str(unmet)}
        result = {"seed": trial.seed, "tags": dict(unmet.tags), **failure}
    except InputError:
        raise
    except Exception as error:
        result = {"seed": trial.seed, "outcome": "error", "error": f"{type(error).__name__}: {error}"}
    return result


def _result(suite: Suite, trial: Trial) -> Result:
    if suite.open_loop:
        return {"seed": trial.seed, **suite.open_loop(trial)}
    assert suite.world
    world = suite.world(trial)
    result = {**run_episode(world).summary, "seed": trial.seed, "tags": world.tags}
    baseline = suite.baseline(trial) if suite.baseline else None
    return {**result, "baseline": baseline} if baseline else result


@functools.cache
def code_digest() -> str:
    """Return a digest of the code, weights and scenarios on which results depend."""
    package, digest = Path(__file__).parents[1], hashlib.sha256()
    for path in sorted(package.rglob("*")):
        generated = path.parent.name == "msg" or path == package / "__init__.py"  # differ by install route
        if path.suffix in (".py", ".yaml", ".npz", ".safetensors") and not generated:
            digest.update(path.read_bytes())
    return digest.hexdigest()


def _on_cores(trials: Sequence[Trial], workers: int) -> Results:
    # The first runs here: it finds bad input early, and has the kernels compiled.
    alone = len(trials) if workers == 1 or len(trials) <= 2 else 1
    yield from (measure(trial, code_digest()) for trial in trials[:alone])
    if alone == len(trials):
        return
    one_thread_each()
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), worker.prepare)
    try:
        for future in as_completed([pool.submit(measure, trial, code_digest()) for trial in trials[alone:]]):
            yield future.result()
    except BrokenProcessPool as error:
        raise InputError("a worker process died; with --out, the same command resumes the sweep") from error
    finally:
        pool.shutdown(cancel_futures=True)


def _on_cluster(trials: Sequence[Trial], address: str) -> Results:
    """The scheduler gives a lost worker's episodes to the others."""
    try:
        import distributed
    except ImportError as error:
        raise InputError("--scheduler needs Dask: pip install 'lcplan_ros[cluster]'") from error
    try:
        client = distributed.Client(address, timeout=CONNECT_TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: {error}") from error
    with client:
        futures = [client.submit(measure, trial, code_digest(), pure=False) for trial in trials]
        done = distributed.as_completed(futures, loop=client.loop)
        del futures  # so that the cluster can forget each result once it is fetched
        try:
            yield from (future.result() for future in done)
        except (distributed.KilledWorker, distributed.CancelledError, ImportError, OSError) as error:
            raise InputError(f"--scheduler {address}: the cluster failed: {error}") from error
