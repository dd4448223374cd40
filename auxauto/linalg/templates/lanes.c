/* Solves with real multifrontal factors for many right sides, whose values for one unknown lie side by side. One
   instruction then serves several of them, so that eight cost little more than one. */

enum { LANES = 8 };
typedef double half_lanes __attribute__((vector_size(4 * LANES), aligned(8)));
typedef struct { half_lanes low, high; } lanes;

static inline void take_off(lanes *sum, double factor, const lanes *x)
{
    sum->low -= factor * x->low, sum->high -= factor * x->high;
}

static void substitute(const struct tree *t, const double *values, lanes *restrict x)
{
    for (int s = 0; s < t->supernodes; s++) {
        const int w = t->first[s + 1] - t->first[s], b = t->first_below[s + 1] - t->first_below[s], m = w + b;
        const int *below = t->below + t->first_below[s];
        const double *l = values + t->first_value[s];
        lanes *const own = x + t->first[s];
        for (int i = 1; i < w; i++) {
            lanes sum = own[i];
            for (int k = 0; k < i; k++) take_off(&sum, l[i + (size_t)m * k], own + k);
            own[i] = sum;
        }
        int i = 0;
        for (; i + 4 <= b; i += 4) {
            lanes sums[4] = {x[below[i]], x[below[i + 1]], x[below[i + 2]], x[below[i + 3]]};
            for (int k = 0; k < w; k++)
                for (int r = 0; r < 4; r++) take_off(sums + r, l[w + i + r + (size_t)m * k], own + k);
            for (int r = 0; r < 4; r++) x[below[i + r]] = sums[r];
        }
        for (; i < b; i++) {
            lanes sum = x[below[i]];
            for (int k = 0; k < w; k++) take_off(&sum, l[w + i + (size_t)m * k], own + k);
            x[below[i]] = sum;
        }
    }
    for (int s = t->supernodes - 1; s >= 0; s--) {
        const int w = t->first[s + 1] - t->first[s], b = t->first_below[s + 1] - t->first_below[s], m = w + b;
        const int *below = t->below + t->first_below[s];
        const double *u = values + t->first_value[t->supernodes] + t->first_value[s];
        lanes *const own = x + t->first[s];
        for (int k = 0; k < w; k++) own[k].low *= u[k + (size_t)m * k], own[k].high *= u[k + (size_t)m * k];
        int k = 0;
        for (; k + 4 <= w; k += 4) {
            lanes sums[4] = {own[k], own[k + 1], own[k + 2], own[k + 3]};
            for (int i = 0; i < b; i++)
                for (int r = 0; r < 4; r++) take_off(sums + r, u[w + i + (size_t)m * (k + r)], x + below[i]);
            for (int r = 0; r < 4; r++) own[k + r] = sums[r];
        }
        for (; k < w; k++) {
            lanes sum = own[k];
            for (int i = 0; i < b; i++) take_off(&sum, u[w + i + (size_t)m * k], x + below[i]);
            own[k] = sum;
        }
        for (k = w - 2; k >= 0; k--) {
            lanes sum = own[k];
            for (int i = w - 1; i > k; i--) take_off(&sum, u[i + (size_t)m * k], own + i);
            own[k] = sum;
        }
    }
}

/* Solves in place. `sides` has a row of `count` values for each unknown, and `work` has room for LANES in each. */
void solve_lanes(const struct tree *t, const double *values, int count, double *sides, double *work)
{
    lanes *const x = (lanes *)work;

    for (int from = 0; from < count; from += LANES) {
        const int width = count - from < LANES ? count - from : LANES;
        for (int64_t k = 0; k < t->size; k++) {
            const double *row = sides + (size_t)t->order[k] * count + from;
            if (width == LANES) memcpy(x + k, row, sizeof(lanes));
            else for (int c = 0; c < LANES; c++) work[LANES * k + c] = c < width ? row[c] : 0;
        }
        substitute(t, values, x);
        for (int64_t k = 0; k < t->size; k++) {
            double *row = sides + (size_t)t->order[k] * count + from;
            if (width == LANES) memcpy(row, x + k, sizeof(lanes));
            else for (int c = 0; c < width; c++) row[c] = work[LANES * k + c];
        }
    }
}
