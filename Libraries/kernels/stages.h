/* Sparse propagators in one pass: all stages act on a strip, one or two LINEs wide, while it stays in cache. */

/* Here cx describes the blocks. Real ones act on complex data as on twice as many real columns, at half the cost. */
INLINE void stage_on_strip(int cx, int width, const Stage *stage, int mode, double *strip, ptrdiff_t stride,
                           double *work)
{
    const int size = stage->size, count = stage->count, parts = cx + 1;
    const int down = (mode & TRANSPOSED ? 1 : size) * parts, across = (mode & TRANSPOSED ? size : 1) * parts;
    const int *sites = stage->sites;
    const double *block = mode & INVERSE ? stage->inverse : stage->forward;
    if (size == 1) {
        for (int n = 0; n < count; n++, block += parts) {
            double *x = strip + sites[n] * stride;
            const double a[2] = {block[0], block[cx]};
            UNROLLED for (int v = 0; v < width; v += LANES) AT(x + v) = scaled(cx, a, AT(x + v));
        }
    } else if (size == 2) {
        for (int n = 0; n < count; n++, sites += 2, block += 4 * parts) {
            double *x = strip + sites[0] * stride, *y = strip + sites[1] * stride;
            const double a[2] = {block[0], block[cx]}, b[2] = {block[across], block[across + cx]};
            const double c[2] = {block[down], block[down + cx]}, d[2] = {block[3 * parts], block[3 * parts + cx]};
            UNROLLED for (int v = 0; v < width; v += LANES) {
                const vec p = AT(x + v), q = AT(y + v);
                AT(x + v) = scaled(cx, a, p) + scaled(cx, b, q);
                AT(y + v) = scaled(cx, c, p) + scaled(cx, d, q);
            }
        }
    } else {
        double *result = work + size * width;
        for (int n = 0; n < count; n++, sites += size, block += (ptrdiff_t)size * size * parts) {
            for (int i = 0; i < size; i++)
                copy_doubles(width, work + i * width, strip + sites[i] * stride);
            (cx ? multiply_complex : multiply_real)(size, width / parts, size, 1, block, down, across, work, width, 0,
                                                    result, width);
            for (int i = 0; i < size; i++)
                copy_doubles(width, strip + sites[i] * stride, result + i * width);
        }
    }
}

INLINE const Stage *in_order(const Stage *stages, int n_stages, int mode, int step)
{
    return stages + (mode == INVERSE || mode == TRANSPOSED ? n_stages - 1 - step : step);
}

INLINE void stages_of_width(int width, const Stage *stages, int n_stages, int mode, double *strip, ptrdiff_t stride,
                            double *work)
{
    for (int step = 0; step < n_stages; step++) {
        const Stage *stage = in_order(stages, n_stages, mode, step);
        if (stage->is_complex)
            stage_on_strip(1, width, stage, mode, strip, stride, work);
        else
            stage_on_strip(0, width, stage, mode, strip, stride, work);
    }
}

static void stages_on_strip(int width, const Stage *stages, int n_stages, int mode, double *strip, ptrdiff_t stride,
                            double *work)
{
    if (width == WIDE)
        stages_of_width(WIDE, stages, n_stages, mode, strip, stride, work);
    else
        stages_of_width(LINE, stages, n_stages, mode, strip, stride, work);
}

INLINE void copy_strip(int width, int rows, double *target, ptrdiff_t target_row, const double *source,
                       ptrdiff_t source_row)
{
    for (int i = 0; i < rows; i++, target += target_row, source += source_row) {
        copy_doubles(LINE, target, source);
        if (width == WIDE)
            copy_doubles(LINE, target + LINE, source + LINE);
    }
}

/* Row operations per site and strip; a large block counts as many. */
INLINE double passes(const Stage *stages, int n_stages, int sites)
{
    double touched = 0;
    for (int s = 0; s < n_stages; s++)
        touched += stages[s].size > 2 ? 4.0 * sites : stages[s].size * stages[s].count;
    return touched / sites;
}

INLINE void apply_left(int cx, const Stage *stages, int n_stages, int mode, int m, int n, const double *source,
                       double *target, ptrdiff_t stride, double *work)
{
    /* Packing a strip pays once its rows span more pages than the processor keeps at hand. */
    const int in_place = source == target && (passes(stages, n_stages, m) <= 2 || m * stride <= 16384);
    for (int j = 0; j < n * (cx + 1); j += WIDE) {
        const int width = j + LINE < n * (cx + 1) ? WIDE : LINE;
        if (in_place) {
            stages_on_strip(width, stages, n_stages, mode, target + j, stride, work);
            continue;
        }
        copy_strip(width, m, work, width, source + j, stride);
        stages_on_strip(width, stages, n_stages, mode, work, width, work + m * width);
        copy_strip(width, m, target + j, stride, work, width);
    }
}

/* A few blocks of size 1 or 2 applied to the columns where they stand. */
#define DEFINE_ON_COLUMNS(name, entry, factor)                                                                         \
    static void name(const Stage *stage, int mode, int m, double *matrix, ptrdiff_t stride)                            \
    {                                                                                                                  \
        const factor *block = (const factor *)(mode & INVERSE ? stage->inverse : stage->forward);                      \
        const int *sites = stage->sites, down = mode & TRANSPOSED ? 1 : 2, across = 3 - down;                          \
        for (int n = 0; n < stage->count; n++, sites += stage->size, block += stage->size * stage->size) {             \
            const int x = sites[0], y = sites[stage->size - 1];                                                        \
            const factor a = block[0];                                                                                 \
            if (stage->size == 1) {                                                                                    \
                for (int i = 0; i < m; i++)                                                                            \
                    ((entry *)(matrix + i * stride))[x] *= a;                                                          \
                continue;                                                                                              \
            }                                                                                                          \
            const factor b = block[across], c = block[down], d = block[3];                                             \
            for (int i = 0; i < m; i++) {                                                                              \
                entry *row = (entry *)(matrix + i * stride);                                                           \
                const entry p = row[x], q = row[y];                                                                    \
                row[x] = a * p + b * q;                                                                                \
                row[y] = c * p + d * q;                                                                                \
            }                                                                                                          \
        }                                                                                                              \
    }
DEFINE_ON_COLUMNS(real_on_real_columns, double, double)
DEFINE_ON_COLUMNS(real_on_complex_columns, double _Complex, double)
DEFINE_ON_COLUMNS(complex_on_complex_columns, double _Complex, double _Complex)

/* (matrix M)^T = M^T matrix^T, strip by strip. */
INLINE void apply_right(int cx, const Stage *stages, int n_stages, int mode, int m, int n, double *matrix,
                        ptrdiff_t stride, double *work)
{
    const int side = LINE / (cx + 1);
    mode ^= TRANSPOSED;
    if (passes(stages, n_stages, n) < 0.5) {
        for (int step = 0; step < n_stages; step++) {
            const Stage *stage = in_order(stages, n_stages, mode, step);
            (!cx ? real_on_real_columns : stage->is_complex ? complex_on_complex_columns : real_on_complex_columns)(
                stage, mode, m, matrix, stride);
        }
        return;
    }
    for (int i = 0; i < m; i += 2 * side) {
        const int width = i + side < m ? WIDE : LINE, rows = width / (cx + 1);
        transpose(cx, rows, n, 1, matrix + i * stride, stride, work, width);
        stages_on_strip(width, stages, n_stages, mode, work, width, work + (n + LINE - 1) / LINE * LINE * width);
        transpose(cx, n, rows, 1, work, width, matrix + i * stride, stride);
    }
}
