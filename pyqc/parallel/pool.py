"""Memory that the ranks of one node share, through which they draw a kernel's tasks from one list."""

from functools import cache
from typing import Any

from mpi4py import MPI


def pool(comm: Any) -> tuple[list[int], Any]:
    """This node's ranks and their board, laid out as in csrc/runtime/share.hpp. All ranks must call it.

    It is made once for a communicator, and freed with it.
    """
    if comm.Get_attr(_key()) is None:
        node = comm.Split_type(MPI.COMM_TYPE_SHARED, comm.Get_rank())
        size = 8 * (1 + node.Get_size())
        window = MPI.Win.Allocate_shared(size if node.Get_rank() == 0 else 0, comm=node)
        if node.Get_rank() == 0:
            window.Shared_query(0)[0][:size] = bytes(size)
        comm.Set_attr(_key(), (node.allgather(comm.Get_rank()), window))  # also waits for the zeros
        node.Free()
    ranks, window = comm.Get_attr(_key())
    return ranks, window.Shared_query(0)[0]


@cache
def _key() -> int:
    def free(comm: Any, key: int, kept: tuple[list[int], Any]) -> None:
        if not MPI.Is_finalized():
            kept[1].Free()

    return MPI.Comm.Create_keyval(delete_fn=free)
