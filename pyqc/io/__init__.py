"""The edges: output files, plots and other programs."""
