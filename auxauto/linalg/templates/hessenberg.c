/* Householder's reduction to Hessenberg form, for a matrix that fits in the cache.

   One pass over the matrix both applies a reflection and prepares the next. On a band, as a row of cells gives,
   the early passes leave out the part that the reflections have not reached. */
#include <math.h>
#include <string.h>

/* A reflection I - u u^T from both sides takes y u^T + u z^T from A. */
struct two_sided {
    double *u, *y, *z;
};

/* Applies one reflection to `count` columns from column j on, and multiplies them by the next one's vector. */
static inline __attribute__((always_inline)) void reflect_columns(double *a, size_t n, int rows, int j, int count,
                                                                  struct two_sided now, struct two_sided next)
{
    double *const a0 = a + n * j, *const a1 = a0 + n * (count - 1), s0 = 0, s1 = 0;
    const int l = j + count - 1;
    const double u0 = now.u[j], u1 = now.u[l], z0 = now.z[j], z1 = now.z[l];
    const double w0 = next.u[j], w1 = count > 1 ? next.u[l] : 0;

#pragma omp simd reduction(+ : s0, s1)
    for (int i = 0; i < rows; i++) {
        const double x0 = a0[i] - now.y[i] * u0 - now.u[i] * z0, x1 = a1[i] - now.y[i] * u1 - now.u[i] * z1;
        a0[i] = x0, a1[i] = x1;
        next.y[i] = next.y[i] + x0 * w0 + x1 * w1;
        s0 += next.u[i] * x0, s1 += next.u[i] * x1;
    }
    next.z[j] = s0, next.z[l] = s1;
}

/* Sets u so that its reflection clears a column below the row `first`, and clears it. */
static void clear_below(double *column, int first, int end, double *u)
{
    double largest = 0, sum = 0;
    for (int i = first + 1; i < end; i++) largest = fabs(column[i]) > largest ? fabs(column[i]) : largest;
    if (largest == 0) return;
    const double scale = fmax(largest, fabs(column[first]));
    for (int i = first; i < end; i++) u[i] = column[i] / scale, column[i] = 0, sum += u[i] * u[i];
    const double length = copysign(sqrt(sum), u[first]);
    u[first] += length;
    const double factor = 1 / sqrt(length * u[first]);
    for (int i = first; i < end; i++) u[i] *= factor;
    column[first] = -length * scale;
}

static int width_of_band(int n, const double *a)
{
    int width = 1;
    for (int j = 0; j < n; j++, a += n)
        for (int i = 0; i < n; i++)
            if ((i - j > width || j - i > width) && a[i] != 0) width = i > j ? i - j : j - i;
    return width;
}

static void reduce_to_hessenberg(int n, double *a)
{
    double vectors[2][3][n];
    const int width = width_of_band(n, a);

    memset(vectors, 0, sizeof vectors);
    for (int k = 0; k < n; k++) {
        const struct two_sided now = {vectors[k % 2][0], vectors[k % 2][1], vectors[k % 2][2]};
        const struct two_sided next = {vectors[!(k % 2)][0], vectors[!(k % 2)][1], vectors[!(k % 2)][2]};
        const int end = (k + 2) * width < n ? (k + 2) * width + 1 : n;
        double *const column = a + (size_t)n * k, along = 0;

        memset(next.u, 0, sizeof vectors[0]);
        for (int i = 0; i < end; i++) column[i] -= now.y[i] * now.u[k] + now.u[i] * now.z[k];
        clear_below(column, k + 1, end, next.u);
        for (int j = k + 1; j + 1 < end; j += 2) reflect_columns(a, n, end, j, 2, now, next);
        if ((end - k - 1) % 2) reflect_columns(a, n, end, end - 1, 1, now, next);
        for (int i = k + 1; i < end; i++) along += next.u[i] * next.y[i];
        for (int i = k + 1; i < end; i++) next.z[i] -= along * next.u[i];
    }
}
