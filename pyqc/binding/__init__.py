"""Binding energies of clusters: locally projected orbitals with charge transfer, or counterpoise."""
