/* Correlations summed over the translations along one lattice direction, which are plain shifts of the index.
 * `origin` is zero in its padding, which cancels whatever the rows hold beyond the last cell.
 */

INLINE void add_products_of(int cx, const Link *links, int n_links, const double *weight, const double *later,
                            const double *origin, int cycle, int cosets, double *sums, ptrdiff_t sums_row)
{
    const int parts = cx + 1, width = cycle * cosets * parts;
    const double *rows[n_links + 1];
    double signs[n_links + 1];
    for (int l = 0; l < n_links; l++)
        signs[l] = links[l].conjugate ? -1 : 1;
    for (int i1 = 0, i = 0; i1 < cycle; i1++) {
        for (int i2 = 0; i2 < cosets; i2++, i++) {
            const double *u = later + i * parts;
            const double factor[2] = {weight[0] * u[0] - (cx ? weight[1] * u[1] : 0),
                                      cx ? weight[0] * u[1] + weight[1] * u[0] : 0};
            double *target = sums + i2 * sums_row + (cycle - 1 - i1) * cosets * parts;
            for (int l = 0; l < n_links; l++)
                rows[l] = links[l].matrix + links[l].rows[i] * links[l].stride;
            for (int j = 0; j < width; j += LANES) {
                vec term = AT(origin + j);
                for (int l = 0; l < n_links; l++)
                    term = product(cx, term, AT(rows[l] + j), signs[l]);
                AT(target + j) += scaled(cx, factor, term);
            }
        }
    }
}

INLINE void add_pair_products(int cx, const Link *links, int n_links, const double *weight, const double *later,
                              const double *origin, int cycle, int cosets, double *sums, ptrdiff_t sums_row)
{
#define WITH_LINKS(count) add_products_of(cx, links, count, weight, later, origin, cycle, cosets, sums, sums_row)
    switch (n_links) {
    case 0: WITH_LINKS(0); break;
    case 1: WITH_LINKS(1); break;
    case 2: WITH_LINKS(2); break;
    case 4: WITH_LINKS(4); break;
    default: WITH_LINKS(n_links);
    }
}
