"""Iterative solvers. They take callables and arrays, and know no chemistry."""
