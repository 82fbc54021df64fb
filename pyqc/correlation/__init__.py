"""Second-order Moller-Plesset theory: canonical, with distance domains, and with pair natural orbitals."""
