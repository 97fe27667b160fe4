/* The vector kernels, compiled once per instruction set and chosen at run time.
 *
 * Matrices are row-major arrays of doubles; a complex entry is a (re, im) pair. Strides count doubles. Rows are padded
 * to whole LINEs and the number of rows to a multiple of LINE, and kernels may touch that padding. Nothing is checked.
 */
#ifndef CYALF_KERNELS_H
#define CYALF_KERNELS_H

#include <stddef.h>

enum { LINE = 8, WIDE = 2 * LINE };
enum { PLAIN = 0, INVERSE = 1, TRANSPOSED = 2 };

/* `count` commuting size x size blocks on disjoint sites, with their inverses. */
typedef struct {
    int size, count, is_complex;
    const int *sites;
    double *forward, *inverse;
} Stage;

/* later[i] origin[j] times the links at (i, j), for the cells i = i1 cosets + i2 of one coset i2. Each link has one row
 * per i1, rotated so that its entry q is that of j = (q + i1 cosets) mod cells: then q fixes the distance of i and j.
 * `origin` is stored twice in a row for the same purpose. Their imaginary parts lie one plane behind the real ones.
 */
typedef struct {
    const double *later, *origin;
    const double **links;
    int n_links;
} PairProduct;

/* A plane holds one row of real or imaginary parts, with room for a kernel to overshoot. That of `origin` is double. */
typedef struct {
    int cycle, cosets;
    ptrdiff_t plane;
} Cells;

typedef struct {
    /* C = keep C + scale A B with keep 0 or 1; A[i, k] lies at a + i a_row + k a_column. */
    void (*multiply)(int m, int n, int k, double scale, const double *a, ptrdiff_t a_row, ptrdiff_t a_column,
                     const double *b, ptrdiff_t b_row, int keep, double *c, ptrdiff_t c_row);
    /* Gauss-Jordan steps for the `count` columns from `first`, which fill at most one LINE. Returns the swaps made. */
    int (*eliminate_panel)(double *z, ptrdiff_t stride, int rows, int columns, int candidates, int first, int count,
                           int *order);
    /* target = scale source^T for a source of m x n. */
    void (*transpose)(int m, int n, double scale, const double *source, ptrdiff_t source_row, double *target,
                      ptrdiff_t target_row);
    /* target = M source, where M is the product of the stages (first one rightmost), modified by `mode`. */
    void (*apply_left)(const Stage *stages, int n_stages, int mode, int m, int n, const double *source, double *target,
                       ptrdiff_t stride, double *work);
    /* matrix = matrix M. Both need 3 WIDE doubles of work per padded site. */
    void (*apply_right)(const Stage *stages, int n_stages, int mode, int m, int n, double *matrix, ptrdiff_t stride,
                        double *work);
    /* Copy `count` entries into planes, and multiply their imaginary parts by `sign`. */
    void (*split)(int count, const double *source, double sign, double *target, ptrdiff_t plane);
    /* sums[q] += weight times the product summed over i1. The sums are in planes. */
    void (*add_pair_product)(const PairProduct *product, const Cells *cells, int coset, const double *weight,
                             double *sums);
} Kernels;

/* Each holds the real kernels and then the complex ones. */
extern const Kernels kernels_baseline[2], kernels_avx2[2], kernels_avx512[2];

/* Level 0 is the baseline, 1 AVX2 and 2 AVX-512. NULL if this processor lacks it. */
static inline const Kernels *kernels_of_level(int level)
{
#ifdef __x86_64__
    if (level == 2 && __builtin_cpu_supports("avx512f"))
        return kernels_avx512;
    if (level == 1 && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        return kernels_avx2;
#endif
    return level == 0 ? kernels_baseline : NULL;
}

#endif
