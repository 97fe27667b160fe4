/* Vectors of LANES doubles. Functions that take `cx` (1 for complex entries) are specialized by inlining. */
#include <stdint.h>
#include <string.h>

#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 16")

typedef double vec __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
enum { PER_LINE = LINE / LANES };

#define AT(pointer) (*(vec *)(pointer))

#if LANES == 2
#define FOR_PAIRS(f) f(0)
#elif LANES == 4
#define FOR_PAIRS(f) f(0), f(2)
#else
#define FOR_PAIRS(f) f(0), f(2), f(4), f(6)
#endif

#ifdef __clang__
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (int64_t __attribute__((vector_size(sizeof(a))))){__VA_ARGS__})
#endif

#define SWAPPED(i) i + 1, i
#define EVEN(i) 2 * i, 2 * i + 2
#define ODD(i) 2 * i + 1, 2 * i + 3
#define MINUS_PLUS(i) -1.0, 1.0

INLINE vec times_i(vec v) { return SHUFFLE(v, v, FOR_PAIRS(SWAPPED)) * (vec){FOR_PAIRS(MINUS_PLUS)}; }

/* The scalar at `factor` times v. */
INLINE vec scaled(int cx, const double *factor, vec v)
{
    return cx ? factor[0] * v + factor[1] * times_i(v) : factor[0] * v;
}

INLINE void copy_doubles(int count, double *target, const double *source)
{
    UNROLLED for (int v = 0; v < count; v += LANES) AT(target + v) = AT(source + v);
}
