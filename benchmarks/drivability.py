"""Drives each recording with `lcplan run`, and has CommonRoad's drivability checker judge the solutions.

python benchmarks/drivability.py --data DIR
"""

import argparse
import contextlib
import io
import json
import sys
import tempfile
from pathlib import Path

import peer_process
from tqdm import tqdm

from lcplan_ros.cli.main import BAD_INPUT
from lcplan_ros.cli.main import main as lcplan
from lcplan_ros.sim.suites.recorded import clips
from lcplan_ros.support.errors import InputError


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    peer_process.add_arguments(parser)
    args = parser.parse_args()
    try:
        recordings = clips(args.data)
    except InputError as error:
        parser.error(str(error))
    with tempfile.TemporaryDirectory() as folder:
        outs = {clip: Path(folder, clip.stem) for clip in recordings}
        for clip, out in tqdm(outs.items(), unit="clip", leave=False):
            with contextlib.redirect_stdout(io.StringIO()):
                if lcplan(["run", str(clip), "--out", str(out)]) == BAD_INPUT:
                    return BAD_INPUT
        pairs = [(str(clip), str(out / "solution.xml")) for clip, out in outs.items()]
        verdicts = peer_process.run_peer("checker.py", pairs, args.peers)
        summaries = [json.loads((out / "summary.json").read_text()) for out in outs.values()]
    for summary, verdict in zip(summaries, verdicts, strict=True):
        failed = [name for name, passed in verdict.items() if not passed]
        hit = f"; run into from behind by {summary['rear_ended_by']}" if summary["rear_ended_by"] else ""
        print(
            f"{summary['scenario']:24}{summary['outcome']:11}{f'fails {failed}' if failed else 'passes'}{hit}"
        )
    for name in verdicts[0]:
        print(f"{name}: {sum(verdict[name] for verdict in verdicts)} of {len(verdicts)}")
    return int(not all(all(verdict.values()) for verdict in verdicts))


if __name__ == "__main__":
    sys.exit(main())
