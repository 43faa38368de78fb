# cython: cdivision=True
"""`loops.py` as loops in C. That file says what each function does.

The results must agree to the bit, so every sum is taken in the order in which numpy takes it.
C checks no index, so each function first checks the sizes and indices that it is given.
"""

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBUF_FORMAT, PyBuffer_Release, PyObject_GetBuffer
from libc.math cimport fabs, sqrt
from libc.string cimport memset, strchr

from numpy import arange, ascontiguousarray, dtype, empty, intp, subtract, zeros

from simvrt.recording.controls.bins import LAST_BIN, bins

cdef enum:
    BLOCK = 128  # numpy halves a sum of more values than this
    DEGREES = 8
    SMALL = 1024  # whole numbers below this have their bins in a table

LEGENDRE_DEGREES = DEGREES
cdef object FLOAT = dtype(float), SINGLE = dtype("f4"), INT = dtype(intp)
cdef object SMALL_BINS = bins(arange(SMALL, dtype=float))


cdef void* _memory(array, const char* formats, Py_ssize_t itemsize, Py_ssize_t size) except NULL:
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT)
    cdef void* memory = view.buf
    cdef bint fits = strchr(formats, view.format[0]) != NULL and view.itemsize == itemsize
    fits &= view.len == size * itemsize
    PyBuffer_Release(&view)
    if not fits:
        raise ValueError(f"An array does not hold {size} numbers of the type that is needed.")
    return memory


cdef double* doubles(array, Py_ssize_t size) except NULL:
    return <double*>_memory(array, "d", sizeof(double), size)


cdef Py_ssize_t* _integers(array, Py_ssize_t size) except NULL:
    return <Py_ssize_t*>_memory(array, "ilq", sizeof(Py_ssize_t), size)


cdef Py_ssize_t* indices(array, Py_ssize_t limit) except NULL:
    """Checks that each is at least 0 and less than the limit."""
    cdef Py_ssize_t i, size = array.size
    cdef Py_ssize_t* index = _integers(array, size)
    for i in range(size):
        if not 0 <= index[i] < limit:
            raise IndexError(f"Index {index[i]} is out of bounds for size {limit}.")
    return index


def places(rows, Py_ssize_t sources):
    rows = ascontiguousarray(rows, FLOAT)
    cdef Py_ssize_t i, group, count = len(rows), width = rows.shape[1]
    cdef double* row = doubles(rows, count * max(width, 1))
    order, ends = empty(count, INT), zeros(sources + 2, INT)
    cdef Py_ssize_t* place = _integers(order, count)
    cdef Py_ssize_t* end = _integers(ends, sources + 2)
    for i in range(count):  # a counting sort
        if not -1 <= row[i * width] < sources:
            raise IndexError(f"No source has the mark {row[i * width]}.")
        end[<Py_ssize_t>row[i * width] + 2] += 1
    for group in range(sources + 1):
        end[group + 1] += end[group]
    for i in range(count):
        group = <Py_ssize_t>row[i * width] + 1
        place[end[group]] = i
        end[group] += 1
    return [order[end[group - 1] if group else 0 : end[group]] for group in range(sources + 1)]


def cut(at, edges):
    cdef Py_ssize_t passed, first, draws = len(at), count = len(edges), draw = 0, filled = 0
    slices, bounds = empty(count + 1, INT), empty(count + 2, INT)
    cdef Py_ssize_t* row = _integers(at, draws)
    cdef Py_ssize_t* edge = _integers(edges, count)
    cdef Py_ssize_t* number = _integers(slices, count + 1)
    cdef Py_ssize_t* bound = _integers(bounds, count + 2)
    for passed in range(count + 1):
        first = draw
        while draw < draws and (passed == count or row[draw] < edge[passed]):
            draw += 1
        number[filled], bound[filled] = passed, first
        filled += draw > first
    bound[filled] = draws
    return slices[:filled], bounds[: filled + 1]


cdef struct Products:
    Py_ssize_t variables, rows, features, scores, draws, controls  # how many there are
    double* value  # variable × row
    double* score  # score × draw
    Py_ssize_t* at
    Py_ssize_t* factor
    Py_ssize_t* width
    double* gathered  # room for variables × BLOCK
    double* feature  # room for all features of a draw, or one feature of a block


def product_sums(values, at, bounds, scores, factors, widths):
    scores = ascontiguousarray(scores, FLOAT)
    cdef Products p
    cdef Py_ssize_t i, slices = len(bounds) - 1
    p.variables, p.rows = values.shape
    p.features, p.scores, p.draws = factors.size // 2, len(widths), len(at)
    p.value, p.score = doubles(values, p.variables * p.rows), doubles(scores, p.scores * p.draws)
    p.at, p.factor = indices(at, p.rows), indices(factors, p.variables)
    p.width, p.controls = indices(widths, p.features + 1), 0
    for i in range(p.scores):
        p.controls += p.width[i]
    cdef Py_ssize_t* bound = indices(bounds, p.draws + 1)

    # A row of `spare` for each time that a sum can be halved.
    cdef Py_ssize_t room = (p.variables + 1) * BLOCK + p.features + 64 * p.controls
    sums, scratch = zeros((slices, p.controls)), empty(room)
    cdef double* total = doubles(sums, slices * p.controls)
    p.gathered = doubles(scratch, room)
    p.feature = p.gathered + p.variables * BLOCK
    cdef double* spare = p.feature + BLOCK + p.features
    for i in range(slices):
        if bound[i] < bound[i + 1]:  # reduceat adds the first term to the sum of the others
            _sum_pairwise(&p, bound[i] + 1, bound[i + 1] - bound[i] - 1, total, spare)
            _add_draw(&p, bound[i], total)
        total += p.controls
    return sums


cdef void _sum_pairwise(
    Products* p, Py_ssize_t first, Py_ssize_t count, double* total, double* spare
) noexcept:
    """numpy's pairwise sum over these draws, for all controls at once. `total` must hold zeros."""
    cdef Py_ssize_t i, half = count // 16 * 8, whole = count // 8 * 8
    if count > BLOCK:
        _sum_pairwise(p, first, half, total, spare)
        memset(spare, 0, p.controls * sizeof(double))
        _sum_pairwise(p, first + half, count - half, spare, spare + p.controls)
        for i in range(p.controls):
            total[i] += spare[i]
        return
    if whole:
        _sum_block(p, first, whole, total)
    for i in range(first + whole, first + count):
        _add_draw(p, i, total)


cdef void _add_draw(Products* p, Py_ssize_t draw, double* total) noexcept:
    cdef Py_ssize_t i, s
    cdef double* value = p.value + p.at[draw]
    for i in range(p.features):
        p.feature[i] = value[p.factor[2 * i] * p.rows] * value[p.factor[2 * i + 1] * p.rows]
    for s in range(p.scores):
        _add_multiple(total, p.feature, p.score[s * p.draws + draw], p.width[s])
        total += p.width[s]


cdef inline void _add_multiple(double* total, double* x, double y, Py_ssize_t count) noexcept:
    cdef Py_ssize_t i
    for i in range(0, count - 1, 2):  # in pairs, which a compiler turns into vector instructions
        total[i], total[i + 1] = total[i] + x[i] * y, total[i + 1] + x[i + 1] * y
    if count & 1:
        total[count - 1] += x[count - 1] * y


cdef void _sum_block(Products* p, Py_ssize_t first, Py_ssize_t count, double* total) noexcept:
    """`count` is a multiple of 8, and at most BLOCK."""
    cdef Py_ssize_t k, s, column
    cdef Py_ssize_t* at = p.at + first
    for k in range(p.variables):
        _gather(p.gathered + k * BLOCK, p.value + k * p.rows, at, count)
    for k in range(p.features):
        a, b = p.gathered + p.factor[2 * k] * BLOCK, p.gathered + p.factor[2 * k + 1] * BLOCK
        feature = a if b == p.gathered else _multiply(p.feature, a, b, count)  # variable 0 is 1
        column = k
        for s in range(p.scores):
            if k < p.width[s]:
                total[column] = _dot(feature, p.score + s * p.draws + first, count)
            column += p.width[s]


cdef inline void _gather(double* out, double* x, Py_ssize_t* at, Py_ssize_t count) noexcept:
    cdef Py_ssize_t i
    for i in range(0, count, 4):
        out[i], out[i + 1] = x[at[i]], x[at[i + 1]]
        out[i + 2], out[i + 3] = x[at[i + 2]], x[at[i + 3]]


cdef inline double* _multiply(double* out, double* x, double* y, Py_ssize_t count) noexcept:
    cdef Py_ssize_t i
    for i in range(0, count, 4):
        out[i], out[i + 1] = x[i] * y[i], x[i + 1] * y[i + 1]
        out[i + 2], out[i + 3] = x[i + 2] * y[i + 2], x[i + 3] * y[i + 3]
    return out


cdef inline double _dot(double* x, double* y, Py_ssize_t count) noexcept:
    """With numpy's 8 running sums."""
    cdef double a = 0, b = 0, c = 0, d = 0, e = 0, f = 0, g = 0, h = 0
    cdef Py_ssize_t _
    for _ in range(count // 8):
        a, b, c, d = a + x[0] * y[0], b + x[1] * y[1], c + x[2] * y[2], d + x[3] * y[3]
        e, f, g, h = e + x[4] * y[4], f + x[5] * y[5], g + x[6] * y[6], h + x[7] * y[7]
        x, y = x + 8, y + 8
    return ((a + b) + (c + d)) + ((e + f) + (g + h))


def binned_sums(values, at, bounds, scores):
    scores = ascontiguousarray(scores, FLOAT)
    cdef Py_ssize_t i, s, draw, draws = len(at), count = len(scores), slices = len(bounds) - 1
    cdef double* score = doubles(scores, count * draws)
    cdef Py_ssize_t* bound = indices(bounds, draws + 1)
    numbers = _bins(values, at)
    seen = _rank(numbers)
    cdef Py_ssize_t* column = _integers(numbers, draws)
    cdef Py_ssize_t width = len(seen)
    sums = zeros((slices, count * width))
    cdef double* total = doubles(sums, slices * count * width)
    for i in range(slices):
        for draw in range(bound[i], bound[i + 1]):
            for s in range(count):
                total[s * width + column[draw]] += score[s * draws + draw]
        total += count * width
    return seen, sums


cdef _bins(values, at):
    """States are mostly small counts. Others need numpy's logarithm, as C's may round otherwise."""
    cdef Py_ssize_t i, draws = len(at)
    numbers = empty(draws, INT)
    cdef double* value = doubles(values, len(values))
    cdef Py_ssize_t* row = indices(at, len(values))
    cdef Py_ssize_t* number = _integers(numbers, draws)
    cdef Py_ssize_t* table = _integers(SMALL_BINS, SMALL)
    cdef double x
    for i in range(draws):
        x = value[row[i]]
        if not (0 <= x < <double>SMALL and x == <Py_ssize_t>x):
            return bins(values.take(at))
        number[i] = table[<Py_ssize_t>x]
    return numbers


cdef tuple _rank(numbers):
    """Returns the bins that occur, in order, and replaces each number by its place among them."""
    cdef Py_ssize_t i, draws = len(numbers), last = LAST_BIN
    ranks, seen = zeros(2 * last + 1, INT), []
    cdef Py_ssize_t* number = _integers(numbers, draws)
    cdef Py_ssize_t* rank = _integers(ranks, 2 * last + 1) + last  # bins lie within ±last
    for i in range(draws):
        rank[number[i]] = 1
    for i in range(-last, last + 1):
        if rank[i]:
            rank[i] = len(seen)
            seen.append(i)
    for i in range(draws):
        number[i] = rank[number[i]]
    return tuple(seen)


def add_block(table, Py_ssize_t first, slices, columns, sums):
    cdef Py_ssize_t i, k, height, width, count = len(slices), controls = len(columns)
    height, width = table.shape
    cdef double* cells = doubles(table, height * width)
    cdef double* total = doubles(sums, count * controls)
    cdef Py_ssize_t* number = indices(slices, height - first)
    cdef Py_ssize_t* column = indices(columns, width)
    cdef double* row
    for i in range(count):
        if first + number[i] < 0:
            raise IndexError("A draw was made before the first edge.")
        row = cells + (first + number[i]) * width
        for k in range(controls):
            row[column[k]] += total[i * controls + k]


def used_columns(table, columns):
    table = ascontiguousarray(table, FLOAT)
    cdef Py_ssize_t i, k, height, width, count = len(columns), filled = 0
    height, width = table.shape
    used = empty(count, INT)
    cdef double* cells = doubles(table, height * width)
    cdef Py_ssize_t* column = indices(columns, width)
    cdef Py_ssize_t* found = _integers(used, count)
    for k in range(count):
        for i in range(height):
            if cells[i * width + column[k]]:
                found[filled] = column[k]
                filled += 1
                break
    return used[:filled]


def single(table, columns, double largest):
    table = ascontiguousarray(table, FLOAT)
    cdef Py_ssize_t i, k, height, width, count = len(columns)
    height, width = table.shape
    values = empty((height, count), SINGLE)
    cdef double* row = doubles(table, height * width)
    cdef Py_ssize_t* column = indices(columns, width)
    cdef float* out = <float*>_memory(values, "f", sizeof(float), height * count)
    for i in range(height):
        for k in range(count):
            out[k] = <float>row[column[k]] if fabs(row[column[k]]) < largest else 0
        row, out = row + width, out + count
    return values


def moment_scores(u, x, mean, double scale):
    if x.dtype != FLOAT:  # numpy subtracts in the precision of x
        x, mean = subtract(x, mean), 0
    u, x = ascontiguousarray(u, FLOAT), ascontiguousarray(x, FLOAT)
    cdef Py_ssize_t i, draws = len(u)
    scores = empty((3, draws))
    cdef double* uniform = doubles(u, draws)
    cdef double* value = doubles(x, draws)
    cdef double* score = doubles(scores, 3 * draws)
    cdef double z, centre = mean
    for i in range(draws):
        z = (value[i] - centre) * scale
        score[i], score[draws + i], score[2 * draws + i] = z, z * z - 1, uniform[i] - 0.5
    return scores


def legendre(u):
    u = ascontiguousarray(u, FLOAT)
    cdef Py_ssize_t first, size, draws = len(u)
    scores = empty((DEGREES, draws))
    cdef double* uniform = doubles(u, draws)
    cdef double* score = doubles(scores, DEGREES * draws)
    for first in range(0, draws, BLOCK):
        size = min(draws - first, BLOCK)
        _legendre_block(uniform + first, size, score + first, draws)
    return scores


cdef void _legendre_block(double* u, Py_ssize_t size, double* score, Py_ssize_t stride) noexcept:
    """legvander's recursion. A degree at a time, or each step would wait for a division."""
    cdef double[DEGREES + 1][BLOCK] p
    cdef double root = sqrt(3)
    cdef Py_ssize_t i, n
    for i in range(BLOCK):
        p[0][i], p[1][i] = 1, 2 * u[i] - 1 if i < size else 0
    for n in range(2, DEGREES + 1):
        _next_degree(n, p[1], p[n - 1], p[n - 2], p[n])
    for n in range(1, DEGREES + 1):
        for i in range(0, size - 1, 2):
            score[i], score[i + 1] = root * p[n][i], root * p[n][i + 1]
        score[size - 1] = root * p[n][size - 1]
        score += stride


cdef inline void _next_degree(int n, double* x, double* last, double* before, double* out) noexcept:
    cdef double a, b, up = 2 * n - 1, down = n - 1, divisor = n, inverse = 1 / divisor
    cdef Py_ssize_t i
    for i in range(0, BLOCK, 2):
        a = last[i] * x[i] * up - before[i] * down
        b = last[i + 1] * x[i + 1] * up - before[i + 1] * down
        if n & (n - 1):
            out[i], out[i + 1] = a / divisor, b / divisor
        else:  # the inverse of a power of 2 is exact
            out[i], out[i + 1] = a * inverse, b * inverse
