"""Integrals and Hartree-Fock beyond double precision, in quad-double and FLINT numbers."""
