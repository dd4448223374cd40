/* The loop of Arnoldi.extend_to in arnoldi.py, for an operator that is a solve with our own factors. */

static double length_of(int n, const double *vector)
{
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int i = 0; i < n; i++) sum += vector[i] * vector[i];
    return sqrt(sum);
}

/* Takes out of row `to` of the basis its parts along the rows from `from` on, and adds them to `column`. */
static double orthogonalise(int n, double *basis, int from, int to, double *column, double *parts)
{
    const int count = to - from, one = 1;
    const double plus = 1, minus = -1, zero = 0, *earlier = basis + (size_t)n * from;
    double *vector = basis + (size_t)n * to;

    dgemv("T", &n, &count, &plus, earlier, &n, vector, &one, &zero, parts, &one);
    dgemv("N", &n, &count, &minus, earlier, &n, parts, &one, &plus, vector, &one);
    for (int k = 0; k < count; k++) column[from + k] += parts[k];
    return length_of(n, vector);
}

/* Makes the rows `from` to `to` - 1 of the basis, and the same rows of `parts`, which are `stride` apart.
   Returns the first row that was not made, because nothing was left of it, or else `to`. */
int extend_arnoldi(const struct tree *t, const double *values, int transposed, double *basis, int from, int to,
                   double *parts, int stride, double breakdown, double *work)
{
    const int n = t->size;
    for (int row = from; row < to; row++) {
        double *vector = basis + (size_t)n * row, *column = parts + (size_t)stride * row;
        memcpy(vector, vector - n, n * sizeof(double));
        solve_real(t, values, transposed, 1, vector, work);
        const double size = length_of(n, vector);
        const double before = orthogonalise(n, basis, row > 2 ? row - 2 : 0, row, column, work);
        double length = orthogonalise(n, basis, 0, row, column, work);
        if (!(length > 0.7 * before)) length = orthogonalise(n, basis, 0, row, column, work);
        if (length <= breakdown * size) return row;
        column[row] = length;
        for (int i = 0; i < n; i++) vector[i] *= 1 / length;
    }
    return to;
}
