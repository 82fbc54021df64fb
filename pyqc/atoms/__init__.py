"""Restricted Hartree-Fock atoms at any precision."""
