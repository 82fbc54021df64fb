"""Parses the command line, runs one command and prints its result.

A command is a module of this package with `add_arguments(parser)` and `run(args) -> Result`.
Only the chosen one is imported.
"""

import argparse
import json
import logging
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from pyqc.errors import Error, NotConverged
from pyqc.progress import logger
from pyqc.version import VERSION

COMMANDS = {
    "bind": "binding energy of a cluster",
    "scf": "Hartree-Fock energy and gradient",
    "optimize": "geometry optimisation",
    "mp2": "local or canonical MP2 energy",
    "nmr": "NMR shieldings and chemical shifts",
    "atom": "Hartree-Fock atom at any precision",
    "xalpha": "DV-Xalpha energy, levels and forces",
    "run": "a QCSchema input file",
    "demo": "the binding energy of a shipped example",
    "info": "versions, instruction set, threads and MPI",
}
BAD_INPUT, NOT_CONVERGED, INTERRUPTED = 2, 3, 130


def main(argv: Sequence[str] | None = None) -> int:
    # Idle OpenMP and BLAS threads must sleep, or each pool spins on the cores that the other needs.
    os.environ.setdefault("OMP_WAIT_POLICY", "passive")
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "18")
    try:
        _run(_parse(list(sys.argv[1:] if argv is None else argv)))
    except Error as error:
        print(f"pyqc: {error}", file=sys.stderr)
        return NOT_CONVERGED if isinstance(error, NotConverged) else BAD_INPUT
    except MemoryError:
        print("pyqc: The job ran out of memory.", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("pyqc: Interrupted.", file=sys.stderr)
        return INTERRUPTED
    return 0


def _parse(words: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="pyqc", description="Molecules and the forces between them.")
    parser.add_argument("--version", action="version", version=f"pyqc {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if words[:1] == [name]:
            import_module(f"pyqc.cli.{name}").add_arguments(command)
            _add_common_arguments(command)
    return parser.parse_args(words)


def _add_common_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("running")
    group.add_argument("--threads", type=int, metavar="N", help="default: all usable cores")
    group.add_argument("--memory", metavar="SIZE", help="such as 4GB; default: 80%% of the machine's")
    group.add_argument("--json", action="store_true", help="print one JSON object in place of the table")
    group.add_argument("--quiet", action="store_true", help="show no progress")


def _run(args: argparse.Namespace) -> None:
    from pyqc.parallel.memory import memory_budget
    from pyqc.parallel.threads import set_thread_count

    memory_budget(args.memory)  # refuses a malformed size before the work starts
    if args.threads is not None:
        set_thread_count(args.threads)
    handler = logging.NullHandler() if args.quiet else logging.StreamHandler(sys.stderr)
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
            result = import_module(f"pyqc.cli.{args.command}").run(args)
    finally:
        logger.removeHandler(handler)
    print(json.dumps(result.to_dict()) if args.json else result)
