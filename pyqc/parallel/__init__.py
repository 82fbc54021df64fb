"""The only place that knows MPI, threads and the memory budget."""
