"""Geometries that ship with pyqc, each optimised by it at RHF/6-31G**."""

from pathlib import Path


def example_path(name: str) -> Path:
    """The XYZ file of an example, such as "water_dimer"."""
    return Path(__file__).with_name(f"{name}.xyz")
