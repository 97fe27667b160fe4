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
#define FIRST_TWICE(i) i, i
#define SECOND_TWICE(i) i + 1, i + 1
#define MINUS_PLUS(i) -1.0, 1.0

INLINE vec times_i(vec v) { return SHUFFLE(v, v, FOR_PAIRS(SWAPPED)) * (vec){FOR_PAIRS(MINUS_PLUS)}; }

/* The scalar at `factor` times v. */
INLINE vec scaled(int cx, const double *factor, vec v)
{
    return cx ? factor[0] * v + factor[1] * times_i(v) : factor[0] * v;
}

/* a b entry by entry; b is conjugated if sign is -1. */
INLINE vec product(int cx, vec a, vec b, double sign)
{
    if (!cx)
        return a * b;
    vec turned = SHUFFLE(a, a, FOR_PAIRS(SWAPPED)) * (sign * (vec){FOR_PAIRS(MINUS_PLUS)});
    return a * SHUFFLE(b, b, FOR_PAIRS(FIRST_TWICE)) + turned * SHUFFLE(b, b, FOR_PAIRS(SECOND_TWICE));
}

INLINE void copy_line(double *target, const double *source)
{
    UNROLLED for (int v = 0; v < LINE; v += LANES) AT(target + v) = AT(source + v);
}
