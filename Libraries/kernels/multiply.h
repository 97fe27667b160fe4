/* Matrix products without packing, which beat BLAS while the operands are small or thin. */

typedef struct {
    int k, keep;
    double scale;
    ptrdiff_t a_row, a_column, b_row, c_row;
} Shape;

/* `rows` rows by `vectors` vectors of C, summed in registers. A complex row keeps Re(a) b and Im(a) b apart. */
INLINE void tile(int cx, int rows, int vectors, Shape s, const double *a, const double *b, double *c)
{
    const int parts = cx + 1;
    vec sum[12];
    UNROLLED for (int i = 0; i < rows * parts * vectors; i++) sum[i] = (vec){0};
    UNROLLED for (int i = 0; i < rows; i++) __builtin_prefetch(c + i * s.c_row + 2 * vectors * LANES);
    /* Unrolled, the sums no longer fit the registers. */
    _Pragma("GCC unroll 1") for (int k = 0; k < s.k; k++, a += s.a_column, b += s.b_row) {
        if (rows > 2)
            __builtin_prefetch(b + vectors * LANES);
        UNROLLED for (int i = 0; i < rows * parts; i++) {
            const double factor = a[i / parts * s.a_row + i % parts];
            UNROLLED for (int v = 0; v < vectors; v++) sum[i * vectors + v] += factor * AT(b + v * LANES);
        }
    }
    UNROLLED for (int i = 0; i < rows; i++) {
        UNROLLED for (int v = 0; v < vectors; v++) {
            vec total = sum[i * parts * vectors + v];
            if (cx)
                total += times_i(sum[(2 * i + 1) * vectors + v]);
            double *target = c + i * s.c_row + v * LANES;
            AT(target) = s.keep ? AT(target) + s.scale * total : s.scale * total;
        }
    }
}

/* Few rows take wide tiles, so that enough independent sums hide the latency. */
INLINE void band(int cx, int rows, int width, Shape s, const double *a, const double *b, double *c)
{
    const int vectors = (width + LANES - 1) / LANES, sums = rows * (cx + 1);
    int v = 0;
    if (sums == 1)
        for (; v + 8 <= vectors; v += 8)
            tile(cx, rows, 8, s, a, b + v * LANES, c + v * LANES);
    if (sums <= 2)
        for (; v + 4 <= vectors; v += 4)
            tile(cx, rows, 4, s, a, b + v * LANES, c + v * LANES);
    for (; v + 2 <= vectors; v += 2)
        tile(cx, rows, 2, s, a, b + v * LANES, c + v * LANES);
    if (v < vectors)
        tile(cx, rows, 1, s, a, b + v * LANES, c + v * LANES);
}

INLINE void multiply(int cx, int m, int n, Shape s, const double *a, const double *b, double *c)
{
    const int width = n * (cx + 1), tallest = cx ? 3 : 6;
    int i = 0;
    for (; i + tallest <= m; i += tallest)
        band(cx, tallest, width, s, a + i * s.a_row, b, c + i * s.c_row);
    if (!cx && i + 4 <= m) {
        band(cx, 4, width, s, a + i * s.a_row, b, c + i * s.c_row);
        i += 4;
    }
    if (i + 2 <= m) {
        band(cx, 2, width, s, a + i * s.a_row, b, c + i * s.c_row);
        i += 2;
    }
    if (i < m)
        band(cx, 1, width, s, a + i * s.a_row, b, c + i * s.c_row);
}

#define DEFINE_MULTIPLY(name, cx)                                                                                      \
    static void name(int m, int n, int k, double scale, const double *a, ptrdiff_t a_row, ptrdiff_t a_column,          \
                     const double *b, ptrdiff_t b_row, int keep, double *c, ptrdiff_t c_row)                           \
    {                                                                                                                  \
        multiply(cx, m, n, (Shape){k, keep, scale, a_row, a_column, b_row, c_row}, a, b, c);                           \
    }
DEFINE_MULTIPLY(multiply_real, 0)
DEFINE_MULTIPLY(multiply_complex, 1)
