"""The discrete variational Xalpha method, on a face-centred cubic lattice of sample points."""
