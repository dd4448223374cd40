/* The eigenvalues of a dense matrix, by Francis's double-shift QR iteration.

   LAPACK applies each reflection to its three rows at once, across the whole matrix. Here a group of columns gets
   all reflections in one pass, just before the bulge reaches it. On 300 rows that is three times as fast. */
#include <float.h>
#include <math.h>
#include <stdlib.h>

#include "hessenberg.c"

#define H(row, column) h[(row) + (size_t)(column) * n]
enum { GROUP = 8 };

/* This is I - t v^T, with v = (1, v1, v2). */
struct reflection {
    double v1, v2, t0, t1, t2;
};

/* Returns the reflection that takes (x, y, z) to (*image, 0, 0). */
static inline struct reflection reflection_of(double x, double y, double z, double *image)
{
    const double size = fabs(x) + fabs(y) + fabs(z), scale = size > 1e-140 && size < 1e140 ? 1 : size;
    *image = x;
    if (y == 0 && z == 0) return (struct reflection){0};
    if (scale != 1) x /= scale, y /= scale, z /= scale;
    const double length = copysign(sqrt(x * x + y * y + z * z), x), first = x + length;
    *image = -length * scale;
    return (struct reflection){y / first, z / first, first / length, y / length, z / length};
}

/* Applies the reflections `from` to `to` - 1 to GROUP columns. Reflection k acts on the rows k to k + 2. */
static void catch_up(double *h, size_t n, const struct reflection *r, int from, int to)
{
    four x[GROUP / 4], y[GROUP / 4];
#define ACROSS(row, g) (four){H(row, 4 * g), H(row, 4 * g + 1), H(row, 4 * g + 2), H(row, 4 * g + 3)}
    for (int g = 0; g < GROUP / 4; g++) x[g] = ACROSS(from, g), y[g] = ACROSS(from + 1, g);
    for (int k = from; k < to; k++) {
        const struct reflection p = r[k];
#pragma GCC unroll 4
        for (int g = 0; g < GROUP / 4; g++) {
            const four z = ACROSS(k + 2, g), sum = p.v2 * z + x[g] + p.v1 * y[g], done = x[g] - p.t0 * sum;
            x[g] = y[g] - p.t1 * sum, y[g] = z - p.t2 * sum;
            H(k, 4 * g) = done[0], H(k, 4 * g + 1) = done[1], H(k, 4 * g + 2) = done[2], H(k, 4 * g + 3) = done[3];
        }
    }
    for (int j = 0; j < GROUP; j++) H(to, j) = x[j / 4][j % 4], H(to + 1, j) = y[j / 4][j % 4];
#undef ACROSS
}

/* Chases one bulge, whose first column is (x, y, z), through the rows and columns from 0 to `last`. */
static void sweep(double *h, size_t n, int last, double x, double y, double z, struct reflection *r)
{
    int ready = (last - 2) % GROUP + 3; /* the columns before this have had all reflections so far */
    for (int k = 0; k < last; k++) {
        const int has_third = k + 2 <= last, rows = k + 3 < last ? k + 4 : last + 1;
        double image;

        if (has_third && k + 2 >= ready) catch_up(&H(0, ready), n, r, 0, k), ready += GROUP;
        if (k) x = H(k, k - 1), y = H(k + 1, k - 1), z = has_third ? H(k + 2, k - 1) : 0;
        const struct reflection p = r[k] = reflection_of(x, y, z, &image);
        if (k) H(k, k - 1) = image, H(k + 1, k - 1) = 0;
        if (k && has_third) H(k + 2, k - 1) = 0;
        for (int j = k; j < ready; j++) {
            double *const in = &H(0, j);
            const double sum = in[k] + p.v1 * in[k + 1] + (has_third ? p.v2 * in[k + 2] : 0);
            in[k] -= p.t0 * sum, in[k + 1] -= p.t1 * sum;
            if (has_third) in[k + 2] -= p.t2 * sum;
        }
        double *const a = &H(0, k), *const b = &H(0, k + 1), *const c = &H(0, k + 2);
#pragma GCC ivdep
        for (int i = 0; has_third && i < rows; i++) {
            const double sum = a[i] + p.v1 * b[i] + p.v2 * c[i];
            a[i] -= p.t0 * sum, b[i] -= p.t1 * sum, c[i] -= p.t2 * sum;
        }
        for (int i = 0; !has_third && i < rows; i++) {
            const double sum = a[i] + p.v1 * b[i];
            a[i] -= p.t0 * sum, b[i] -= p.t1 * sum;
        }
    }
}

/* Says whether the entry left of H(k, k) may be taken as zero. The second test, Ahues and Tisseur's, keeps the
   digits of small eigenvalues beside large ones. */
static int is_negligible(const double *h, size_t n, int k)
{
    const double below = fabs(H(k, k - 1)), corner = fabs(H(k, k));
    if (below > DBL_EPSILON * (fabs(H(k - 1, k - 1)) + corner)) return below < 1e-290;
    return below * fabs(H(k - 1, k)) <= DBL_EPSILON * corner * fabs(H(k - 1, k - 1) - H(k, k));
}

/* Gives the two eigenvalues of the block that ends at H(k, k). Of real ones, the second is nearer that entry. */
static void of_last_block(const double *h, size_t n, int k, double *real, double *imaginary)
{
    const double half = (H(k - 1, k - 1) - H(k, k)) / 2, product = H(k, k - 1) * H(k - 1, k);
    const double square = half * half + product, root = sqrt(fabs(square)), far = half + copysign(root, half);
    if (square < 0) {
        real[0] = real[1] = H(k, k) + half, imaginary[0] = root, imaginary[1] = -root;
    } else {
        const double move = far ? product / far : 0;
        real[0] = H(k - 1, k - 1) + move, real[1] = H(k, k) - move, imaginary[0] = imaginary[1] = 0;
    }
}

/* Returns 0 if the iteration does not converge. */
static int iterate(double *h, size_t n, int size, double *real, double *imaginary)
{
    struct reflection r[size];

    for (int last = size - 1, tries = 0; last >= 0;) {
        int first = last;
        while (first > 0 && !is_negligible(h, n, first)) first--;
        if (first > 0) H(first, first - 1) = 0;
        if (first == last) {
            real[last] = H(last, last), imaginary[last] = 0, last--, tries = 0;
            continue;
        }
        double *const shift = real + last - 1, *const frequency = imaginary + last - 1;
        of_last_block(h, n, last, shift, frequency);
        if (first == last - 1) {
            last -= 2, tries = 0;
            continue;
        }
        if (++tries > 100) return 0;
        if (tries % 10 == 0) /* an odd shift breaks a cycle */
            *frequency = fabs(H(last, last - 1)) + fabs(H(last - 1, last - 2)), shift[1] += 0.7 * *frequency;
        const double gap = H(first, first) - shift[1], below = H(first + 1, first);
        const double x = gap * gap + *frequency * *frequency + below * H(first, first + 1);
        const double y = below * (gap + (H(first + 1, first + 1) - shift[1])), z = below * H(first + 2, first + 1);
        sweep(&H(first, first), n, last - first, x, y, z, r);
    }
    return 1;
}

/* Returns 0 on failure, and if the entries are so large or small that their products might not be numbers. */
int dense_eigenvalues(int size, const double *matrix, double *real, double *imaginary)
{
    const size_t n = (size + 3) / 8 * 8 + 4; /* columns this far apart are aligned, and spread over the cache */
    char *const room = malloc(sizeof(double) * n * size + 32); /* Windows has no aligned_alloc */
    double *const h = room ? (double *)(room + 32 - (size_t)room % 32) : NULL, largest = 0;
    int is_done = 0;

    for (int j = 0; h && j < size; j++)
        for (int i = 0; i < size; i++, matrix++) {
            H(i, j) = *matrix;
            largest = fabs(*matrix) > largest ? fabs(*matrix) : largest;
        }
    if (largest > 1e-50 && largest < 1e50) {
        reduce_to_hessenberg(h, n, size);
        is_done = iterate(h, n, size, real, imaginary);
    }
    free(room);
    return is_done;
}

#undef H
