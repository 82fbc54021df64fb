"""The Python face of the integral kernels."""
