"""The `imitlib` command."""

import argparse
import signal
import sys
from collections.abc import Sequence
from pathlib import Path

from . import __version__
from ._checks import whole


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    options = _parser().parse_args(arguments)
    from .study._running import execution, runner  # slow to import, and not needed for --help

    in_checkout = Path.cwd() == runner.HOME.resolve()
    out = options.out or Path("quick" if options.quick else "." if in_checkout else "results")
    try:
        jobs = whole("--jobs", options.jobs)
        with runner.handling(signal.default_int_handler, signal.SIGTERM):  # as after Ctrl-C
            runner.reproduce(
                out, options.only, options.quick, jobs, options.scheduler, options.resume
            )
    except (ValueError, OSError) as error:
        print(f"imitlib: {error}", file=sys.stderr)
        return 2
    except execution.NotebookError as error:
        print(f"imitlib: {error}\nEarlier results are unchanged.", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print(
            "\nInterrupted. Earlier results are unchanged, and --resume goes on.", file=sys.stderr
        )
        return 130
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="imitlib", description="Control of imitation on networks."
    )
    parser.add_argument("--version", action="version", version=__version__)
    about = "Run the notebooks, and write notebooks/, data/ and figures/."
    commands = parser.add_subparsers(dest="command", required=True)
    add = commands.add_parser("reproduce", help=about, description=about).add_argument
    add("--quick", action="store_true", help="use few games; never overwrites full results")
    add(
        "--out",
        type=Path,
        metavar="DIR",
        help="default: quick/ with --quick, else the checkout if you are at its top, else results/",
    )
    add(
        "--only",
        action="append",
        default=[],
        metavar="NOTEBOOK",
        help="a name or number; repeatable",
    )
    add("--jobs", type=int, default=0, metavar="N", help="local processes (default: all cores)")
    add("--scheduler", default="", metavar="ADDRESS", help="run sweeps on this Dask cluster")
    add(
        "--resume", action="store_true", help="reuse the finished batches of a run that was stopped"
    )
    return parser
