"""pyqc xalpha"""

import argparse
from dataclasses import replace
from typing import Any

from pyqc.cli.options import add_molecule_arguments, read_molecule
from pyqc.cli.outputs import add_output_arguments, write_outputs
from pyqc.parallel.team import Team
from pyqc.results import Result
from pyqc.xalpha.grid import DEFAULT_POINTS, GRIDS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_molecule_arguments(parser)
    add_method_arguments(parser)
    parser.add_argument(
        "--basis",
        type=str.lower,
        default="polarized",
        metavar="minimal|polarized",
        help="default: %(default)s",
    )
    parser.add_argument("--gradient", action="store_true", help="also show dE/dR")
    parser.add_argument(
        "--tolerance",
        type=float,
        default=1e-6,
        help="the last change of the Fock matrix; default: %(default)s",
    )
    parser.add_argument("--max-cycles", type=int, default=200, metavar="N", help="default: %(default)s")
    add_output_arguments(parser, "cube", "plot", "dry-run")


def add_method_arguments(parser: argparse.ArgumentParser) -> None:
    """The flags that `pyqc optimize` takes too."""
    parser.add_argument(
        "--alpha", type=_alpha, default=0.7, metavar="NUMBER|schwarz", help="default: %(default)s"
    )
    parser.add_argument(
        "--points", type=int, default=DEFAULT_POINTS, metavar="N", help="for each atom; default: %(default)s"
    )
    parser.add_argument("--grid", choices=GRIDS, default="fcc", help="default: %(default)s")
    parser.add_argument(
        "--smearing", type=float, metavar="HARTREE", help="of the occupations; default: none unless needed"
    )


def method_options(args: argparse.Namespace) -> dict[str, Any]:
    return {name: getattr(args, name) for name in ("alpha", "points", "grid", "smearing")}


def run(args: argparse.Namespace) -> Result:
    from pyqc.xalpha.driver import checked_basis, dv_xalpha, memory_estimate

    molecule = read_molecule(args)
    if args.dry_run:
        from pyqc.cli.dry_run import dry_run

        basis = checked_basis(molecule, args.alpha, args.points, args.grid, args.basis)
        needed = memory_estimate(basis, args.points, Team.of(None).size)
        return dry_run(args, molecule, needed, n_basis=basis.size, n_points=args.points * len(molecule))
    options = {name: getattr(args, name) for name in ("basis", "tolerance", "max_cycles", "memory")}
    result = dv_xalpha(molecule, **method_options(args), **options)
    return write_outputs(args, replace(result, _show_gradient=args.gradient))


def _alpha(text: str) -> float | str:
    """Words are left for dv_xalpha to judge."""
    try:
        return float(text)
    except ValueError:
        return text.lower()
