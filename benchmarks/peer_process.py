"""Runs a script of benchmarks/peers in the environment that holds the other projects."""

import argparse
import functools
import json
import subprocess
import sys
import tempfile
import venv
from pathlib import Path
from typing import Any

PEERS = Path(__file__).parent / "peers"
ENVIRONMENT = Path(__file__).parents[1] / ".venv-peers"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--data", type=Path, metavar="DIR", help="CommonRoad recordings")
    parser.add_argument(
        "--peers",
        type=Path,
        metavar="PYTHON",
        help=f"an interpreter with peers/requirements.txt; by default, one made in {ENVIRONMENT.name}",
    )


def run_peer(script: str, job: Any, python: Path | None) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        question, answer = Path(folder, "job.json"), Path(folder, "answer.json")
        question.write_text(json.dumps(job))
        subprocess.run(
            [python or installed(), PEERS / script, question, answer], stdout=sys.stderr, check=True
        )
        return json.loads(answer.read_text())


@functools.cache
def installed() -> Path:
    python = ENVIRONMENT / "bin" / "python"
    if not python.exists():
        venv.create(ENVIRONMENT, with_pip=True)
    install = [str(python), "-m", "pip", "install", "--quiet", "-r", str(PEERS / "requirements.txt")]
    subprocess.run(install, stdout=sys.stderr, check=True)
    return python
