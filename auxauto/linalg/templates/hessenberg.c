/* Householder's reduction to Hessenberg form, for a matrix that fits in the cache.

   One pass over the matrix both applies a reflection and prepares the next. On a band, as a row of cells gives,
   the early passes leave out the part that the reflections have not reached. */
#include <math.h>
#include <string.h>

enum { COLUMNS = 4 };
typedef double four __attribute__((vector_size(32), aligned(8), may_alias));
#define FOUR(address) (*(four *)(address))

/* A reflection I - u u^T from both sides takes y u^T + u z^T from A. */
struct two_sided {
    double *u, *y, *z;
};

/* Applies one reflection to `count` columns from column j on, and multiplies them by the next one's vector. */
static inline __attribute__((always_inline)) void
reflect_columns(double *a, size_t n, int top, int rows, int j, int count, struct two_sided now, struct two_sided next)
{
    four sums[COLUMNS] = {{0}};
    double u[COLUMNS], z[COLUMNS], w[COLUMNS];
    int i = 0;

    a += n * j;
    for (int c = 0; c < count; c++) u[c] = now.u[j + c], z[c] = now.z[j + c], w[c] = next.u[j + c];
    for (; i + 4 <= top; i += 4) { /* both vectors u are zero in these rows */
        const four y = FOUR(now.y + i);
        four product = FOUR(next.y + i);
        for (int c = 0; c < count; c++) product += w[c] * (FOUR(a + n * c + i) -= y * u[c]);
        FOUR(next.y + i) = product;
    }
    for (; i + 4 <= rows; i += 4) {
        const four y = FOUR(now.y + i), own = FOUR(now.u + i), following = FOUR(next.u + i);
        four product = FOUR(next.y + i);
        for (int c = 0; c < count; c++) {
            const four x = FOUR(a + n * c + i) = FOUR(a + n * c + i) - y * u[c] - own * z[c];
            product += w[c] * x, sums[c] += following * x;
        }
        FOUR(next.y + i) = product;
    }
    for (int c = 0; c < count; c++) {
        next.z[j + c] = sums[c][0] + sums[c][1] + sums[c][2] + sums[c][3];
        for (int r = i; r < rows; r++) {
            const double x = a[n * c + r] -= now.y[r] * u[c] + now.u[r] * z[c];
            next.y[r] += w[c] * x, next.z[j + c] += next.u[r] * x;
        }
    }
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

static int width_of_band(const double *a, size_t n, int size)
{
    int width = 1;
    for (int j = 0; j < size; j++, a += n)
        for (int i = 0; i < size; i++)
            if ((i - j > width || j - i > width) && a[i] != 0) width = i > j ? i - j : j - i;
    return width;
}

/* The columns of a are n apart. */
static void reduce_to_hessenberg(double *a, size_t n, int size)
{
    double vectors[2][3][n] __attribute__((aligned(32)));
    const int width = width_of_band(a, n, size);

    memset(vectors, 0, sizeof vectors);
    for (int k = 0; k < size; k++) {
        const struct two_sided now = {vectors[k % 2][0], vectors[k % 2][1], vectors[k % 2][2]};
        const struct two_sided next = {vectors[!(k % 2)][0], vectors[!(k % 2)][1], vectors[!(k % 2)][2]};
        const int end = (k + 2) * width < size ? (k + 2) * width + 1 : size;
        double *const column = a + n * k, along = 0;

        memset(next.u, 0, sizeof vectors[0]);
        for (int i = 0; i < end; i++) column[i] -= now.y[i] * now.u[k] + now.u[i] * now.z[k];
        clear_below(column, k + 1, end, next.u);
        int j = k + 1;
        for (; j + COLUMNS <= end; j += COLUMNS) reflect_columns(a, n, k, end, j, COLUMNS, now, next);
        for (; j < end; j++) reflect_columns(a, n, k, end, j, 1, now, next);
        for (int i = k + 1; i < end; i++) along += next.u[i] * next.y[i];
        for (int i = k + 1; i < end; i++) next.z[i] -= along * next.u[i];
    }
}
