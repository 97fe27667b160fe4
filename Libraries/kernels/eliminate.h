/* The innermost level of the Gauss-Jordan elimination in linalg.pyx. */

enum { ROW_BITS = 24 };

/* Orders entries by modulus. The row rides in the low bits, so that finding the pivot needs no branch. */
INLINE uint64_t pivot_key(int cx, const double *entry, int row)
{
    const double size = __builtin_fabs(entry[0]) + (cx ? __builtin_fabs(entry[1]) : 0);
    uint64_t bits;
    memcpy(&bits, cx ? &size : entry, sizeof bits);
    return (bits & (INT64_MAX >> ROW_BITS << ROW_BITS)) | (uint64_t)row;
}

/* row = row keep - row[column] step, on one LINE. */
INLINE void reduce_row(int cx, double *row, int column, const vec *keep, const vec *step)
{
    const double factor[2] = {row[column], cx ? row[column + 1] : 0};
    UNROLLED for (int v = 0; v < PER_LINE; v++)
        AT(row + v * LANES) = AT(row + v * LANES) * keep[v] - scaled(cx, factor, step[v]);
}

INLINE int eliminate_panel(int cx, double *z, ptrdiff_t stride, int rows, int columns, int candidates, int first,
                           int count, int *order)
{
    static const double lane[2][LINE] = {{0, 1, 2, 3, 4, 5, 6, 7}, {0, 0, 1, 1, 2, 2, 3, 3}};
    static const double real_unit[2][LINE] = {{1, 1, 1, 1, 1, 1, 1, 1}, {1, 0, 1, 0, 1, 0, 1, 0}};
    typedef int64_t mask __attribute__((vector_size(sizeof(vec))));
    const int parts = cx + 1;
    double *panel = z + first * parts;
    int swaps = 0;
    uint64_t best = 0;
    for (int i = first; i < candidates; i++) {
        const uint64_t key = pivot_key(cx, panel + i * stride, i);
        best = key > best ? key : best;
    }
    for (int j = 0; j < count; j++) {
        const int k = first + j, chosen = best & ((1 << ROW_BITS) - 1), column = j * parts;
        if (chosen != k) {
            double *upper = z + k * stride, *lower = z + chosen * stride;
            for (int v = 0; v < columns * parts; v += LANES) {
                const vec held = AT(upper + v);
                AT(upper + v) = AT(lower + v);
                AT(lower + v) = held;
            }
            const int held = order[k];
            order[k] = order[chosen];
            order[chosen] = held;
            swaps++;
        }
        const double *pivot_row = panel + k * stride, *pivot = pivot_row + column;
        const double scale = 1 / (cx ? pivot[0] * pivot[0] + pivot[1] * pivot[1] : pivot[0]);
        const double inverse[2] = {cx ? pivot[0] * scale : scale, cx ? -pivot[1] * scale : 0};
        /* The pivot's column is divided by the pivot: it keeps nothing and has the step -1/pivot. */
        vec keep[PER_LINE], step[PER_LINE];
        UNROLLED for (int v = 0; v < PER_LINE; v++) {
            const mask own = (mask)(AT(lane[cx] + v * LANES) == (double)j);
            keep[v] = (vec)(~own & (mask)AT(real_unit[0]));
            const vec unit = (vec)(own & (mask)AT(real_unit[cx] + v * LANES));
            step[v] = scaled(cx, inverse, AT(pivot_row + v * LANES) * keep[v] - unit);
        }
        const int next = j + 1 < count ? column + parts : column;
        double *row = panel + (k + 1) * stride;
        int i = k + 1;
        for (best = 0; i < candidates; i++, row += stride) {
            reduce_row(cx, row, column, keep, step);
            const uint64_t key = pivot_key(cx, row + next, i);
            best = key > best ? key : best;
        }
        for (; i < rows; i++, row += stride)
            reduce_row(cx, row, column, keep, step);
    }
    return swaps;
}
