"""Restricted Hartree-Fock for closed shells and high-spin open shells.

Spin-resolved arrays lead with a spin axis: of length 1 for a closed shell, or 2 for alpha and beta.
"""
