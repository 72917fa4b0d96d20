"""How long the first start compiles, for the default method and predictor.

    python benchmarks/first_start.py [OTHER_CHECKOUT ...]

Each checkout starts twice: with an empty cache of kernels, and then with what that left in it.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

START = "from lcplan_ros import config, warmup; warmup.warm_up(config.Config())"


def seconds(checkout: Path, cache: str) -> float:
    began, environment = time.monotonic(), {**os.environ, "NUMBA_CACHE_DIR": cache}
    command = [sys.executable, "-c", START]
    subprocess.run(command, cwd=checkout, env=environment, check=True, capture_output=True)
    return time.monotonic() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("checkouts", nargs="*", type=Path)
    ours = None
    for checkout in (Path(__file__).resolve().parents[1], *parser.parse_args().checkouts):
        with tempfile.TemporaryDirectory() as cache:
            cold, warm = seconds(checkout, cache), seconds(checkout, cache)
        ours = ours or cold
        print(f"{checkout}: {cold:.0f} s with an empty cache ({cold / ours:.2f}×), then {warm:.1f} s")


if __name__ == "__main__":
    main()
