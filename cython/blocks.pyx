# cython: boundscheck=False, wraparound=False
"""Products of fragment-sized blocks, taken where they lie in their matrices."""

from scipy.linalg.cython_blas cimport dgemm


def add_block_products(
    double[:, ::1] out,
    const double[:, ::1] left,
    const double[:, ::1] right,
    const long[::1] rows,
    const long[::1] inner,
    const long[::1] columns,
    const long[:, ::1] triples,
    double scale=1.0,
):
    """out[X, Z] += scale left[X, Y] right[Y, Z] for each triple (X, Y, Z) of block numbers.

    `rows`, `inner` and `columns` are where the blocks start along each index, and then where the last ends.
    """
    cdef Py_ssize_t last = rows.shape[0] - 1, index
    if inner.shape[0] != last + 1 or columns.shape[0] != last + 1 or triples.shape[1] != 3:
        raise ValueError("every index needs the same number of blocks")
    shapes = (out.shape[0], out.shape[1], left.shape[0], left.shape[1], right.shape[0], right.shape[1])
    if shapes != (rows[last], columns[last], rows[last], inner[last], inner[last], columns[last]):
        raise ValueError("the matrices do not match their blocks")

    cdef long x, y, z
    cdef int m, n, k, left_stride = left.shape[1], stride = out.shape[1]
    cdef double one = 1.0
    for index in range(triples.shape[0]):
        x, y, z = triples[index, 0], triples[index, 1], triples[index, 2]
        if min(x, y, z) < 0 or max(x, y, z) >= last:
            raise IndexError("a triple names no block")
        m, k, n = rows[x + 1] - rows[x], inner[y + 1] - inner[y], columns[z + 1] - columns[z]
        if m and k and n:  # BLAS is column-major, so it is given the transposed product
            dgemm(
                "N", "N", &n, &m, &k, &scale,
                <double*> &right[inner[y], columns[z]], &stride,
                <double*> &left[rows[x], inner[y]], &left_stride,
                &one, &out[rows[x], columns[z]], &stride,
            )
