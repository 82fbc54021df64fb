"""Geometry optimisation: the optimiser, which knows no method, and the driver, which gives it one."""
