"""The flags that divide a cluster into fragments."""

import argparse
import re
from typing import Any

from pyqc.cli.options import parse_ranges
from pyqc.errors import InputError
from pyqc.system.fragments import find_fragments
from pyqc.system.molecule import Molecule


def add_fragment_arguments(parser: argparse.ArgumentParser) -> None:
    # Without this, argparse takes the value of "--fragment-charges -1,0" for a flag.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    group = parser.add_argument_group("fragments")
    group.add_argument("--fragments", metavar="3,1", help="atom counts; default: the file's, or by the bonds")
    group.add_argument("--fragment-charges", metavar="0,-1", help="default: neutral, or the evident ions")
    group.add_argument("--fragment-multiplicities", metavar="1,2", help="default: the lowest")
    group.add_argument(
        "--fragment-basis",
        metavar="1-2:NAME",
        action="append",
        help="another basis for these fragments; may be repeated",
    )


def fragment_options(args: argparse.Namespace, molecule: Molecule) -> dict[str, Any]:
    names = ("fragments", "fragment_charges", "fragment_multiplicities")
    options: dict[str, Any] = {name: _integers(name, getattr(args, name)) for name in names}
    layers: dict[int, str] = {}
    for layer in args.fragment_basis or ():
        chosen, _, basis = layer.partition(":")
        if not basis:
            raise InputError(
                f"Give --fragment-basis as fragments and a basis, such as 1-2:cc-pVTZ, not {layer!r}."
            )
        layers |= dict.fromkeys(chosen_fragments(chosen, args, molecule), basis)
    return options | {"fragment_basis": layers}


def chosen_fragments(text: str, args: argparse.Namespace, molecule: Molecule) -> list[int]:
    return parse_ranges(
        text, len(_integers("fragments", args.fragments) or find_fragments(molecule)), "fragment"
    )


def _integers(name: str, text: str | None) -> list[int] | None:
    try:
        return None if text is None else [int(item) for item in text.split(",")]
    except ValueError:
        flag = name.replace("_", "-")
        raise InputError(f"--{flag} takes whole numbers with commas between them, not {text!r}.") from None
