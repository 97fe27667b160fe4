/* The two inner loops of the sampler, compiled for the baseline instruction set and, on x86-64, for AVX2. */
#ifndef CYALF_MAXENT_VECTORS_H
#define CYALF_MAXENT_VECTORS_H

#include <stddef.h>

/* trial = residual + weight (to - from). Returns |trial|^2. The width is a multiple of 4. */
typedef double (*shift_function)(double *trial, const double *residual, double weight, const double *to,
                                 const double *from, ptrdiff_t width);

/* row = sum_p cubic[p, :] t^p. */
typedef void (*row_function)(double *row, const double *cubic, double t, ptrdiff_t width);

#define DEFINE_LOOPS(name, lanes, attributes, total)                                                                  \
    typedef double name##_vector __attribute__((vector_size(8 * lanes), aligned(8), may_alias));                      \
                                                                                                                      \
    attributes static double shift_##name(double *trial, const double *residual, double weight, const double *to,     \
                                          const double *from, ptrdiff_t width)                                        \
    {                                                                                                                 \
        typedef name##_vector vector;                                                                                 \
        vector sum = {0};                                                                                             \
        for (ptrdiff_t k = 0; k < width; k += lanes) {                                                                \
            vector r = AT(residual) + weight * (AT(to) - AT(from));                                                   \
            AT(trial) = r;                                                                                            \
            sum += r * r;                                                                                             \
        }                                                                                                             \
        return total;                                                                                                 \
    }                                                                                                                 \
                                                                                                                      \
    attributes static void row_##name(double *row, const double *cubic, double t, ptrdiff_t width)                    \
    {                                                                                                                 \
        typedef name##_vector vector;                                                                                 \
        for (ptrdiff_t k = 0; k < width; k += lanes)                                                                  \
            AT(row) = AT(cubic) + t * (AT(cubic + width) + t * (AT(cubic + 2 * width) + t * AT(cubic + 3 * width)));  \
    }

#define AT(array) (*(vector *)(array + k))
DEFINE_LOOPS(baseline, 2, , sum[0] + sum[1])
#ifdef __x86_64__
DEFINE_LOOPS(avx2, 4, __attribute__((target("avx2,fma"))), (sum[0] + sum[2]) + (sum[1] + sum[3]))
#endif
#undef AT
#undef DEFINE_LOOPS

static void choose_loops(int widest, shift_function *shift, row_function *row)
{
    *shift = shift_baseline;
    *row = row_baseline;
#ifdef __x86_64__
    if (widest && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        *shift = shift_avx2;
        *row = row_avx2;
    }
#else
    (void)widest;
#endif
}

#endif
