/* Solves with real multifrontal factors for many right sides, whose values for one unknown lie side by side. One
   instruction then serves four of them, so that eight cost little more than one. */

enum { LANES = 8, QUAD = 4 };
typedef double quad __attribute__((vector_size(8 * QUAD), aligned(8)));

/* Each unknown has `quads` groups of four values, 1 or 2. Inlining makes that a constant. */
#define SPECIALISED static inline __attribute__((always_inline)) void

/* Takes sum_j factors[r * apart + j * along] x[rows ? rows[j] : j] off the `count` unknowns at `into`, or at `to`. */
SPECIALISED take_off(quad *into, const int *to, const int count, const double *factors, size_t apart, size_t along,
                     const quad *x, const int *rows, int terms, const int quads)
{
    quad sums[4][2];
    for (int r = 0; r < count; r++)
        for (int q = 0; q < quads; q++) sums[r][q] = into[quads * (size_t)(to ? to[r] : r) + q];
    for (int j = 0; j < terms; j++)
        for (int r = 0; r < count; r++)
            for (int q = 0; q < quads; q++)
                sums[r][q] -= factors[r * apart + j * along] * x[quads * (size_t)(rows ? rows[j] : j) + q];
    for (int r = 0; r < count; r++)
        for (int q = 0; q < quads; q++) into[quads * (size_t)(to ? to[r] : r) + q] = sums[r][q];
}

SPECIALISED substitute(const struct tree *t, const double *values, quad *x, const int quads)
{
    for (int s = 0; s < t->supernodes; s++) {
        const int w = t->first[s + 1] - t->first[s], b = t->first_below[s + 1] - t->first_below[s];
        const size_t m = w + b;
        const int *below = t->below + t->first_below[s];
        const double *l = values + t->first_value[s];
        quad *const own = x + quads * (size_t)t->first[s];
        for (int i = 1; i < w; i++) take_off(own + quads * i, NULL, 1, l + i, 1, m, own, NULL, i, quads);
        int i = 0;
        for (; i + 4 <= b; i += 4) take_off(x, below + i, 4, l + w + i, 1, m, own, NULL, w, quads);
        for (; i < b; i++) take_off(x, below + i, 1, l + w + i, 1, m, own, NULL, w, quads);
    }
    for (int s = t->supernodes - 1; s >= 0; s--) {
        const int w = t->first[s + 1] - t->first[s], b = t->first_below[s + 1] - t->first_below[s];
        const size_t m = w + b;
        const int *below = t->below + t->first_below[s];
        const double *u = values + t->first_value[t->supernodes] + t->first_value[s];
        quad *const own = x + quads * (size_t)t->first[s];
        for (int k = 0; k < w; k++)
            for (int q = 0; q < quads; q++) own[quads * k + q] *= u[k + m * k];
        int k = 0;
        for (; k + 4 <= w; k += 4) take_off(own + quads * k, NULL, 4, u + w + m * k, m, 1, x, below, b, quads);
        for (; k < w; k++) take_off(own + quads * k, NULL, 1, u + w + m * k, m, 1, x, below, b, quads);
        for (k = w - 2; k >= 0; k--)
            take_off(own + quads * k, NULL, 1, u + k + 1 + m * k, m, 1, own + quads * (k + 1), NULL, w - 1 - k, quads);
    }
}

SPECIALISED solve_columns(const struct tree *t, const double *values, int count, int width, double *sides, double *work,
                          const int quads)
{
    const int lanes = QUAD * quads;
    for (int64_t k = 0; k < t->size; k++) {
        const double *row = sides + (size_t)t->order[k] * count;
        if (width == lanes) memcpy(work + lanes * k, row, quads * sizeof(quad));
        else for (int c = 0; c < lanes; c++) work[lanes * k + c] = c < width ? row[c] : 0;
    }
    substitute(t, values, (quad *)work, quads);
    for (int64_t k = 0; k < t->size; k++) {
        double *row = sides + (size_t)t->order[k] * count;
        if (width == lanes) memcpy(row, work + lanes * k, quads * sizeof(quad));
        else for (int c = 0; c < width; c++) row[c] = work[lanes * k + c];
    }
}

/* Solves in place. `sides` has a row of `count` values for each unknown, and `work` has room for LANES in each. */
void solve_lanes(const struct tree *t, const double *values, int count, double *sides, double *work)
{
    for (int from = 0; from < count; from += LANES) {
        const int width = count - from < LANES ? count - from : LANES;
        if (width > QUAD) solve_columns(t, values, count, width, sides + from, work, 2);
        else solve_columns(t, values, count, width, sides + from, work, 1);
    }
}
