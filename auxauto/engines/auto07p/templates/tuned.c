/* Faster linear algebra for AUTO, put in by the linker's --wrap. AUTO takes the same steps with it. */
#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "francis.c"

/* OpenBLAS, under the names it has in the scipy-openblas32 wheel. */
void scipy_dgetrf_(), scipy_dgetrs_(), scipy_dgbtrf_(), scipy_dgbtrs_();
void scipy_dgeev_(), scipy_dgehrd_(), scipy_dhseqr_();

#define A(row, column) a[(row) + (size_t)(column) * n]
static const int one = 1;

static double determinant(int n, const double *diagonal, size_t stride, const int *pivots, double factor)
{
    /* The sign of this marks branch points, so it must survive where the product would not. */
    int exponent = 0, part;
    for (int k = 0; k < n; k++) {
        factor = frexp(factor * diagonal[k * stride] * (pivots[k] == k + 1 ? 1 : -1), &part);
        exponent += part;
    }
    return ldexp(factor, exponent < -1000 ? -1000 : exponent > 1000 ? 1000 : exponent);
}

static void solve_dense(int n, double *a, int columns, double *u, const double *f, double *det)
{
    int pivots[n], info;
    scipy_dgetrf_(&n, &n, a, &n, pivots, &info);
    *det = determinant(n, a, n + 1, pivots, 1);
    for (int k = 0; k < n; k++)
        if (A(k, k) == 0) A(k, k) = 1e-150; /* exactly on a singular point; AUTO goes on from there too */
    memcpy(u, f, sizeof(double) * n * columns);
    scipy_dgetrs_("N", &n, &columns, a, &n, pivots, u, &n, &info, (size_t)1);
}

/* Of the matrix without its last row and column, which come from the arclength condition. */
static int half_bandwidth(int n, const double *a)
{
    int width = 0;
    for (int column = 0; column < n - 1; column++) {
        int top = 0, bottom = n - 2;
        while (top < column - width && A(top, column) == 0) top++;
        while (bottom > column + width && A(bottom, column) == 0) bottom--;
        if (column - top > width) width = column - top;
        if (bottom - column > width) width = bottom - column;
    }
    return width;
}

/* Puts f - A u into r, and tells whether it is no more than rounding. */
static int residual(int n, const double *a, int width, const double *u, const double *f, double *r)
{
    double error = 0, size = 0;
    for (int row = 0; row < n; row++) {
        const int is_border = row == n - 1;
        const int from = is_border || row < width ? 0 : row - width;
        const int to = is_border || row + width > n - 2 ? n - 2 : row + width;
        double terms = fabs(A(row, n - 1) * u[n - 1]);
        r[row] = f[row] - A(row, n - 1) * u[n - 1];
        for (int column = from; column <= to; column++) {
            r[row] -= A(row, column) * u[column];
            terms += fabs(A(row, column) * u[column]);
        }
        error += fabs(r[row]);
        size += terms + fabs(f[row]);
    }
    return error <= 1e-14 * size;
}

/* Block elimination around a banded LU. It loses digits near a fold, so it is refined, and gives up
   if that does not bring the residual down to rounding. */
static int solve_bordered_band(int n, const double *a, int width, double *u, const double *f, double *det)
{
    const int m = n - 1, height = 3 * width + 1;
    double *band = calloc((size_t)height * m, sizeof(double)), border[m], r[n], corner = A(m, m);
    int pivots[m], info, is_solved = 0;

    for (int column = 0; column < m; column++)
        for (int row = column < width ? 0 : column - width; row < m && row <= column + width; row++)
            band[2 * width + row - column + (size_t)height * column] = A(row, column);
    scipy_dgbtrf_(&m, &m, &width, &width, band, &height, pivots, &info);
    if (info == 0) {
        memcpy(border, &A(0, m), sizeof border);
        scipy_dgbtrs_("N", &m, &width, &width, &one, band, &height, pivots, border, &m, &info, (size_t)1);
        for (int k = 0; k < m; k++) corner -= A(m, k) * border[k];
        *det = determinant(m, band + 2 * width, height, pivots, corner);
        memset(u, 0, sizeof r);
        memcpy(r, f, sizeof r);
        for (int pass = 0; pass < 3 && !is_solved; pass++) {
            scipy_dgbtrs_("N", &m, &width, &width, &one, band, &height, pivots, r, &m, &info, (size_t)1);
            for (int k = 0; k < m; k++) r[m] -= A(m, k) * r[k];
            r[m] /= corner;
            for (int k = 0; k < m; k++) u[k] += r[k] - border[k] * r[m];
            u[m] += r[m];
            is_solved = residual(n, a, width, u, f, r);
        }
    }
    free(band);
    return is_solved;
}

/* AUTO's Gaussian elimination: solves a u = f, and gives the determinant. */
void __wrap___support_MOD_gel(const int *n, double *a, const int *columns, double *u, double *f, double *det)
{
    const int width = half_bandwidth(*n, a);
    if (*columns != 1 || 8 * (width + 1) > *n || !solve_bordered_band(*n, a, width, u, f, det))
        solve_dense(*n, a, *columns, u, f, det);
}

/* For eigenvalues alone, this leaves out LAPACK's balancing: our variables are of like size already. */
void __wrap_dgeev_(char *left, char *right, int *n, double *a, int *lda, double *real, double *imaginary,
                   double *vl, int *ldvl, double *vr, int *ldvr, double *work, int *length, int *info)
{
    if (*length < 0 || *left != 'N' || *right != 'N') {
        scipy_dgeev_(left, right, n, a, lda, real, imaginary, vl, ldvl, vr, ldvr, work, length, info,
                     (size_t)1, (size_t)1);
        return;
    }
    /* LAPACK may not return on NaN. AUTO is about to report no convergence anyway. */
    for (size_t k = 0; k < (size_t)*lda * *n; k++)
        if (!isfinite(a[k])) a[k] = 0;
    *info = 0;
    if (*n <= 500 && *lda == *n && dense_eigenvalues(*n, a, real, imaginary)) return;
    double reflectors[*n];
    scipy_dgehrd_(n, &one, n, a, lda, reflectors, work, length, info);
    scipy_dhseqr_("E", "N", n, &one, n, a, lda, real, imaginary, vr, ldvr, work, length, info, (size_t)1, (size_t)1);
}

/* The QR iteration asks for two machine constants at every reflection, and LAPACK's own routine finds
   each by a chain of string comparisons. */
double scipy_dlamch_(const char *name)
{
    switch (*name & ~0x20) {
    case 'E': return DBL_EPSILON / 2;
    case 'P': return DBL_EPSILON;
    case 'S': case 'U': return DBL_MIN;
    case 'O': return DBL_MAX;
    case 'B': return FLT_RADIX;
    case 'N': return DBL_MANT_DIG;
    case 'M': return DBL_MIN_EXP;
    case 'L': return DBL_MAX_EXP;
    default: return 1; /* rounding is to nearest */
    }
}

/* LAPACK asks this routine for the block sizes of its QR iteration. Its own answers suit a full Schur
   form; for eigenvalues alone, fewer shifts and smaller deflation windows take a third less time. */
int scipy_iparmq_(const int *question, const char *name, const char *options, const int *n, const int *low,
                  const int *high)
{
    enum { SMALLEST_FOR_MULTISHIFT = 12, WINDOW, PERCENT_TO_SKIP_A_SWEEP, SHIFTS, ACCUMULATE, COST };
    const int size = *high - *low + 1, shifts = size < 450 ? 12 : size < 900 ? 24 : 48;
    switch (*question) {
    case SMALLEST_FOR_MULTISHIFT: return 20;
    case WINDOW: case SHIFTS: return shifts;
    case PERCENT_TO_SKIP_A_SWEEP: return 50;
    case ACCUMULATE: return 1;
    case COST: return 10;
    default: return -1;
    }
}
