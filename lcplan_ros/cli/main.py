"""`lcplan`: parses the command line, and turns every failure into one line and an exit status."""

from __future__ import annotations

import argparse
import importlib
import io
import os
import sys
from collections.abc import Sequence

from lcplan_ros.cli import options
from lcplan_ros.support.errors import InputError

# Modules of this package, each with add_parser(subparsers) and run(args).
COMMANDS = ("demo", "run", "map", "up", "doctor", "vehicle", "replay", "bench", "tune", "train")
FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for names that the terminal cannot show
    args = build_parser().parse_args(argv)
    try:
        with options.showing_warnings():
            status = int(args.run(args))
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        return _fail("interrupted", INTERRUPTED)
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except Exception as error:
        if os.environ.get("LCPLAN_DEBUG"):
            raise
        if isinstance(error, (InputError, OSError)):
            return _fail(str(error), BAD_INPUT)
        return _fail(f"internal error: {type(error).__name__}: {error} (LCPLAN_DEBUG=1 shows where)", FAILED)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="lcplan",
        description="Change lanes in dense traffic.",
        epilog="Exit status: 0 done, 1 the drive failed (contact, off the road or a timeout), 2 bad input.",
    )
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name in COMMANDS:
        module = importlib.import_module(f"lcplan_ros.cli.{name}")
        module.add_parser(subparsers)
        subparsers.choices[name].set_defaults(run=module.run)
    return parser


def _fail(message: str, status: int) -> int:
    line = "".join(c if c.isprintable() else " " for c in message)
    print(f"lcplan: {line}", file=sys.stderr)
    return status


if __name__ == "__main__":
    sys.exit(main())
