/* Compiled once per instruction set, with LANES and the name of the TABLE given by the build. */
#include "kernels.h"
#include "simd.h"

#include "eliminate.h"
#include "multiply.h"
#include "pair_product.h"
#include "transpose.h"

#include "stages.h"

#define SPECIALIZE(kind, cx)                                                                                           \
    static int eliminate_panel_##kind(double *z, ptrdiff_t stride, int rows, int columns, int candidates, int first,   \
                                      int count, int *order)                                                           \
    {                                                                                                                  \
        return eliminate_panel(cx, z, stride, rows, columns, candidates, first, count, order);                         \
    }                                                                                                                  \
    static void transpose_##kind(int m, int n, double scale, const double *source, ptrdiff_t source_row,               \
                                 double *target, ptrdiff_t target_row)                                                 \
    {                                                                                                                  \
        transpose(cx, m, n, scale, source, source_row, target, target_row);                                            \
    }                                                                                                                  \
    static void apply_left_##kind(const Stage *stages, int n_stages, int mode, int m, int n, const double *source,     \
                                  double *target, ptrdiff_t stride, double *work)                                      \
    {                                                                                                                  \
        apply_left(cx, stages, n_stages, mode, m, n, source, target, stride, work);                                    \
    }                                                                                                                  \
    static void apply_right_##kind(const Stage *stages, int n_stages, int mode, int m, int n, double *matrix,          \
                                   ptrdiff_t stride, double *work)                                                     \
    {                                                                                                                  \
        apply_right(cx, stages, n_stages, mode, m, n, matrix, stride, work);                                           \
    }                                                                                                                  \
    static void split_##kind(int count, const double *source, double sign, double *target, ptrdiff_t plane)            \
    {                                                                                                                  \
        split(cx, count, source, sign, target, plane);                                                                 \
    }                                                                                                                  \
    static void add_pair_product_##kind(const PairProduct *product, const Cells *cells, int coset,                     \
                                        const double *weight, double *sums)                                            \
    {                                                                                                                  \
        add_pair_product(cx, product, cells, coset, weight, sums);                                                     \
    }
SPECIALIZE(real, 0)
SPECIALIZE(complex, 1)

#define ENTRIES(kind)                                                                                                  \
    {multiply_##kind,    eliminate_panel_##kind, transpose_##kind,       apply_left_##kind,                            \
     apply_right_##kind, split_##kind,           add_pair_product_##kind}
const Kernels TABLE[2] = {ENTRIES(real), ENTRIES(complex)};
