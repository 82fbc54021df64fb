"""pyqc bind"""

import argparse

from pyqc.binding.driver import METHODS, binding_energy
from pyqc.binding.transfer import ETA
from pyqc.cli.fragments import add_fragment_arguments, fragment_options
from pyqc.cli.options import add_basis_arguments, add_molecule_arguments, basis_options
from pyqc.cli.outputs import add_output_arguments, write_outputs
from pyqc.cli.scf import add_scf_arguments, scf_options
from pyqc.cli.series import run_series
from pyqc.results import Result
from pyqc.system.molecule import Molecule


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_molecule_arguments(parser, many=True)
    parser.add_argument("--csv", metavar="FILE", help="write a table with a row for each file and frame")
    add_basis_arguments(parser)
    parser.add_argument("--method", choices=METHODS, default="lp", help="default: %(default)s")
    parser.add_argument(
        "--eta",
        type=float,
        default=ETA,
        help="least purity of a charge-transfer orbital; default: %(default)s",
    )
    parser.add_argument("--mixing", type=float, default=1.0, metavar="V", help="step of lp-fast; default: 1")
    parser.add_argument(
        "--no-counterpoise", dest="counterpoise", action="store_false", help="for hf and correlated methods"
    )
    add_scf_arguments(parser)
    add_fragment_arguments(parser)
    add_output_arguments(parser, "plot", "checkpoint", "dry-run")


def run(args: argparse.Namespace) -> Result:
    return run_series(args, compute)


def compute(args: argparse.Namespace, molecule: Molecule) -> Result:
    result = binding_energy(
        molecule,
        method=args.method,
        eta=args.eta,
        mixing=args.mixing,
        counterpoise=args.counterpoise,
        **basis_options(args),
        **fragment_options(args, molecule),
        **scf_options(args),
    )
    return write_outputs(args, result)
