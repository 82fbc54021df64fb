"""Which MPI library is installed."""


def mpi_library() -> str | None:
    try:
        import mpi4py

        mpi4py.rc.initialize = False  # asking for its name must not start it
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        return None
    name, version = MPI.get_vendor()
    return f"{name} {'.'.join(map(str, version))}"
