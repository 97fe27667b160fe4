/* Correlations summed over the translations along one lattice direction; see PairProduct. */

INLINE void split(int cx, int count, const double *source, double sign, double *target, ptrdiff_t plane)
{
    for (int j = 0; j < count; j += LANES) {
        if (!cx) {
            AT(target + j) = AT(source + j);
            continue;
        }
        const vec a = AT(source + 2 * j), b = AT(source + 2 * j + LANES);
        AT(target + j) = SHUFFLE(a, b, FOR_PAIRS(EVEN));
        AT(target + plane + j) = sign * SHUFFLE(a, b, FOR_PAIRS(ODD));
    }
}

/* `vectors` vectors of distances from q on, summed in registers. */
INLINE void add_distances(int cx, int n_links, int vectors, const PairProduct *product, Cells cells, int coset,
                          const double *weight, double *sums, ptrdiff_t q)
{
    const int parts = cx + 1;
    const double *later = product->later + coset * parts, *origin = product->origin + q;
    vec real[4] = {{0}}, imaginary[4] = {{0}};
    ptrdiff_t at = q;
    for (int i1 = 0; i1 < cells.cycle; i1++) {
        UNROLLED for (int v = 0; v < vectors; v++) {
            vec x = AT(origin + v * LANES), y = cx ? AT(origin + 2 * cells.plane + v * LANES) : x;
            for (int l = 0; l < n_links; l++) {
                const double *link = product->links[l] + at + v * LANES;
                const vec a = AT(link), b = cx ? AT(link + cells.plane) : a, old = x;
                x = cx ? x * a - y * b : x * a;
                y = y * a + old * b;
            }
            real[v] += cx ? later[0] * x - later[1] * y : later[0] * x;
            if (cx)
                imaginary[v] += later[0] * y + later[1] * x;
        }
        later += cells.cosets * parts;
        origin += cells.cosets;
        at += cells.plane * parts;
    }
    UNROLLED for (int v = 0; v < vectors; v++) {
        double *target = sums + q + v * LANES;
        AT(target) += cx ? weight[0] * real[v] - weight[1] * imaginary[v] : weight[0] * real[v];
        if (cx)
            AT(target + cells.plane) += weight[0] * imaginary[v] + weight[1] * real[v];
    }
}

INLINE void add_product_of(int cx, int n_links, const PairProduct *product, Cells cells, int coset,
                           const double *weight, double *sums)
{
    const int count = cells.cycle * cells.cosets, most = cx ? 2 : 4;
    int q = 0;
    for (; q + most * LANES <= count; q += most * LANES)
        add_distances(cx, n_links, most, product, cells, coset, weight, sums, q);
    for (; q < count; q += LANES)
        add_distances(cx, n_links, 1, product, cells, coset, weight, sums, q);
}

INLINE void add_pair_product(int cx, const PairProduct *product, const Cells *cells, int coset, const double *weight,
                             double *sums)
{
#define WITH_LINKS(count) add_product_of(cx, count, product, *cells, coset, weight, sums)
    switch (product->n_links) {
    case 0: WITH_LINKS(0); break;
    case 1: WITH_LINKS(1); break;
    case 2: WITH_LINKS(2); break;
    case 4: WITH_LINKS(4); break;
    default: WITH_LINKS(product->n_links);
    }
}
