"""What `--dry-run` prints in place of running a job."""

import argparse
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pyqc.parallel.memory import format_bytes, memory_budget
from pyqc.results import Result, Table
from pyqc.system.molecule import Molecule

_LABELS = {"n_basis": "basis functions", "n_auxiliary": "fitting functions"}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DryRun(Result):
    formula: str
    sizes: Mapping[str, int]
    memory_needed: int  # bytes
    memory_allowed: int

    def _values(self) -> dict[str, Any]:
        memory = {"memory_bytes": self.memory_needed, "memory_allowed_bytes": self.memory_allowed}
        return {"dry_run": True, **self.sizes, **memory, "fits": self.memory_needed <= self.memory_allowed}

    def _sections(self) -> list[Table | str]:
        rows = [(_LABELS.get(key, key[2:].replace("_", " ")), f"{n:,}") for key, n in self.sizes.items()]
        rows += [("memory needed", format_bytes(self.memory_needed))]
        rows += [("memory allowed", format_bytes(self.memory_allowed))]
        verdict = "would fit" if self.memory_needed <= self.memory_allowed else "would be refused"
        return [Table(f"Dry run for {self.formula}", (), rows), f"Nothing was computed. The job {verdict}."]


def dry_run(args: argparse.Namespace, molecule: Molecule, needed: float, **sizes: int) -> DryRun:
    """`needed` is the estimate in bytes, and `sizes` are JSON keys such as n_basis."""
    return DryRun(
        formula=molecule.formula,
        sizes={"n_atoms": len(molecule), "n_electrons": molecule.n_electrons, **sizes},
        memory_needed=int(needed),
        memory_allowed=memory_budget(args.memory),
        settings={"command": args.command, "basis": getattr(args, "basis", None)},
    )
