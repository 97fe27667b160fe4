/* Transposition in square blocks whose rows are one LINE long. */

typedef double quad __attribute__((vector_size(32), aligned(8), may_alias));
#define QUAD(pointer) (*(quad *)(pointer))

INLINE void transpose_block(int cx, double scale, const double *source, ptrdiff_t source_row, double *target,
                            ptrdiff_t target_row)
{
    const int side = cx ? 2 : 4;
    UNROLLED for (int corner = 0; corner < 4; corner++) {
        const double *from = source + corner % 2 * side * source_row + corner / 2 * 4;
        double *to = target + corner / 2 * side * target_row + corner % 2 * 4;
        const quad a = scale * QUAD(from), b = scale * QUAD(from + source_row);
        if (cx) {
            QUAD(to) = SHUFFLE(a, b, 0, 1, 4, 5);
            QUAD(to + target_row) = SHUFFLE(a, b, 2, 3, 6, 7);
            continue;
        }
        const quad c = scale * QUAD(from + 2 * source_row), d = scale * QUAD(from + 3 * source_row);
        const quad even_ab = SHUFFLE(a, b, 0, 4, 2, 6), odd_ab = SHUFFLE(a, b, 1, 5, 3, 7);
        const quad even_cd = SHUFFLE(c, d, 0, 4, 2, 6), odd_cd = SHUFFLE(c, d, 1, 5, 3, 7);
        QUAD(to) = SHUFFLE(even_ab, even_cd, 0, 1, 4, 5);
        QUAD(to + target_row) = SHUFFLE(odd_ab, odd_cd, 0, 1, 4, 5);
        QUAD(to + 2 * target_row) = SHUFFLE(even_ab, even_cd, 2, 3, 6, 7);
        QUAD(to + 3 * target_row) = SHUFFLE(odd_ab, odd_cd, 2, 3, 6, 7);
    }
}

INLINE void transpose(int cx, int m, int n, double scale, const double *source, ptrdiff_t source_row, double *target,
                      ptrdiff_t target_row)
{
    const int parts = cx + 1, side = LINE / parts;
    for (int i = 0; i < m; i += side)
        for (int j = 0; j < n; j += side)
            transpose_block(cx, scale, source + i * source_row + j * parts, source_row,
                            target + j * target_row + i * parts, target_row);
}
