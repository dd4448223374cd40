/* A = L D U on a tree of supernodes, and solves with it. linalg.c includes this once for each `scalar`.

   A supernode of w columns with b rows below has a front of m = w + b rows and columns. It stores m by w values of L
   and as many of U's transpose, both by columns and with 1/D on the diagonal. */

/* Takes the first w columns out of a front, and leaves U undivided. */
static void typed(eliminate)(scalar *front, int m, int w)
{
    enum { PANEL = 16 };
    const scalar one = 1, minus_one = -1;

    for (int from = 0; from < w; from += PANEL) {
        const int to = from + PANEL < w ? from + PANEL : w, width = to - from, rest = m - to;
        const int by_blas = width * rest * (int64_t)rest > 500;
        for (int j = from; j < m; j++) {
            scalar *restrict column = front + (size_t)m * j;
            const int end = j >= to && by_blas ? to : m;
            for (int k = from; k < j && k < to; k++) {
                const scalar *restrict l = front + (size_t)m * k, u = column[k];
                for (int i = k + 1; i < end; i++) column[i] -= l[i] * u;
            }
            if (j < to) {
                const scalar inverse = 1 / column[j];
                for (int i = j + 1; i < m; i++) column[i] *= inverse;
            }
        }
        if (by_blas)
            gemm("N", "N", &rest, &rest, &width, &minus_one, front + to + (size_t)m * from, &m,
                 front + from + (size_t)m * to, &m, &one, front + to + (size_t)m * to, &m);
    }
}

/* Stores the eliminated part of a front. Returns whether no product of L and U exceeds its row's `limit`. */
static int typed(store)(const scalar *front, int m, int w, const double *limit, scalar *lower, scalar *upper)
{
    int is_sound = 1;
    for (int k = 0; k < w; k++, lower += m, upper += m) {
        const scalar *column = front + (size_t)m * k, inverse = 1 / column[k];
        double largest = 0;
        for (int j = k + 1; j < m; j++) {
            const scalar u = front[k + (size_t)m * j];
            largest = size_of(u) > largest ? size_of(u) : largest;
            upper[j] = u * inverse;
        }
        for (int i = k + 1; i < m; i++) {
            lower[i] = column[i];
            is_sound &= size_of(column[i]) * largest <= limit[i];
        }
        lower[k] = upper[k] = inverse;
        is_sound &= size_of(inverse) < INFINITY;
    }
    return is_sound;
}

/* Returns 0 if a pivot is so small that a row grows by more than the factor `growth`. `work` has room for the largest
   front, the stack, and the size twice over. `waiting` has room for the supernodes. */
int typed(factorise)(const struct tree *t, const scalar *data, double growth, scalar *values, scalar *work, int *waiting)
{
    scalar *const front = work, *top = front + t->largest_front * t->largest_front;
    double *const limit = (double *)(top + t->stack), *const own_limit = limit + t->size;

    memset(limit, 0, t->size * sizeof(double));
    for (int64_t k = 0; k < t->first_entry[t->supernodes]; k++) {
        const double allowed = growth * size_of(data[k]);
        limit[t->row_of[k]] = allowed > limit[t->row_of[k]] ? allowed : limit[t->row_of[k]];
    }
    for (int s = 0; s < t->supernodes; s++) {
        const int w = t->first[s + 1] - t->first[s], b = t->first_below[s + 1] - t->first_below[s], m = w + b;
        scalar *const lower = values + t->first_value[s];

        memset(front, 0, sizeof(scalar) * m * m);
        for (int64_t k = t->first_entry[s]; k < t->first_entry[s + 1]; k++) front[t->slot[k]] = data[t->entry[k]];
        for (int c = 0; c < t->children[s]; c++) {
            const int child = *--waiting, rows = t->first_below[child + 1] - t->first_below[child];
            const int *place = t->in_parent + t->first_below[child];
            top -= (size_t)rows * rows;
            for (int j = 0; j < rows; j++) {
                scalar *restrict column = front + (size_t)m * place[j];
                const scalar *restrict update = top + (size_t)rows * j;
                for (int i = 0; i < rows; i++) column[place[i]] += update[i];
            }
        }
        typed(eliminate)(front, m, w);
        for (int i = 0; i < w; i++) own_limit[i] = limit[t->first[s] + i];
        for (int i = 0; i < b; i++) own_limit[w + i] = limit[t->below[t->first_below[s] + i]];
        if (!typed(store)(front, m, w, own_limit, lower, lower + t->first_value[t->supernodes])) return 0;
        for (int j = w; j < m; j++, top += b) memcpy(top, front + w + (size_t)m * j, sizeof(scalar) * b);
        if (b) *waiting++ = s;
    }
    return 1;
}

/* Applies the inverse of a supernode's columns of L to the m values of x. Four at a time, x is read less often. */
static inline void typed(forward)(const scalar *restrict l, int m, int w, scalar *restrict x)
{
    int k = 0;
    for (; k + 4 <= w; k += 4, l += 4 * (size_t)m) {
        const scalar *l1 = l + m, *l2 = l1 + m, *l3 = l2 + m;
        const scalar x0 = x[k], x1 = x[k + 1] -= l[k + 1] * x0, x2 = x[k + 2] -= l[k + 2] * x0 + l1[k + 2] * x1;
        const scalar x3 = x[k + 3] -= l[k + 3] * x0 + l1[k + 3] * x1 + l2[k + 3] * x2;
        for (int i = k + 4; i < m; i++) x[i] -= l[i] * x0 + l1[i] * x1 + l2[i] * x2 + l3[i] * x3;
    }
    for (; k < w; k++, l += m)
        for (int i = k + 1; i < m; i++) x[i] -= l[i] * x[k];
}

/* Solves for the first w values of x with a supernode's rows of D U. */
static inline void typed(backward)(const scalar *restrict upper, int m, int w, scalar *restrict x)
{
    int k = w - 1;
    for (; k >= 3; k -= 4) {
        const scalar *u0 = upper + (size_t)m * k, *u1 = u0 - m, *u2 = u1 - m, *u3 = u2 - m;
        scalar s0 = 0, s1 = 0, s2 = 0, s3 = 0;
#pragma omp simd reduction(+ : s0, s1, s2, s3)
        for (int i = k + 1; i < m; i++) s0 += u0[i] * x[i], s1 += u1[i] * x[i], s2 += u2[i] * x[i], s3 += u3[i] * x[i];
        x[k] = x[k] * u0[k] - s0;
        x[k - 1] = x[k - 1] * u1[k - 1] - s1 - u1[k] * x[k];
        x[k - 2] = x[k - 2] * u2[k - 2] - s2 - u2[k] * x[k] - u2[k - 1] * x[k - 1];
        x[k - 3] = x[k - 3] * u3[k - 3] - s3 - u3[k] * x[k] - u3[k - 1] * x[k - 1] - u3[k - 2] * x[k - 2];
    }
    for (; k >= 0; k--) {
        const scalar *u = upper + (size_t)m * k;
        scalar sum = 0;
#pragma omp simd reduction(+ : sum)
        for (int i = k + 1; i < m; i++) sum += u[i] * x[i];
        x[k] = x[k] * u[k] - sum;
    }
}

/* Solves in place for `count` right sides, which follow each other. All pass through a supernode while its values
   are in the cache. `work` has room for them and for one more. */
void typed(solve)(const struct tree *t, const scalar *values, int transposed, int count, scalar *sides, scalar *work)
{
    const size_t n = t->size, half = t->first_value[t->supernodes];
    const scalar *lower = values + half * transposed, *upper = values + half * !transposed;
    scalar *const end = work + n * count, *const own = end;

    for (size_t start = 0; start < n * count; start += n)
        for (size_t k = 0; k < n; k++) work[start + k] = sides[start + t->order[k]];
    for (int s = 0; s < t->supernodes; s++) {
        const int first = t->first[s], w = t->first[s + 1] - first, b = t->first_below[s + 1] - t->first_below[s];
        const int *below = t->below + t->first_below[s];
        const scalar *l = lower + t->first_value[s];
        for (scalar *x = work; x < end; x += n) {
            if (w == 1) {
                const scalar pivot = x[first];
                for (int i = 0; i < b; i++) x[below[i]] -= l[1 + i] * pivot;
                continue;
            }
            for (int i = 0; i < w; i++) own[i] = x[first + i];
            for (int i = 0; i < b; i++) own[w + i] = x[below[i]];
            typed(forward)(l, w + b, w, own);
            for (int i = 0; i < w; i++) x[first + i] = own[i];
            for (int i = 0; i < b; i++) x[below[i]] = own[w + i];
        }
    }
    for (int s = t->supernodes - 1; s >= 0; s--) {
        const int first = t->first[s], w = t->first[s + 1] - first, b = t->first_below[s + 1] - t->first_below[s];
        const int *below = t->below + t->first_below[s];
        const scalar *u = upper + t->first_value[s];
        for (scalar *x = work; x < end; x += n) {
            if (w == 1) {
                scalar sum = 0;
                for (int i = 0; i < b; i++) sum += u[1 + i] * x[below[i]];
                x[first] = x[first] * u[0] - sum;
                continue;
            }
            for (int i = 0; i < w; i++) own[i] = x[first + i];
            for (int i = 0; i < b; i++) own[w + i] = x[below[i]];
            typed(backward)(u, w + b, w, own);
            for (int i = 0; i < w; i++) x[first + i] = own[i];
        }
    }
    for (size_t start = 0; start < n * count; start += n)
        for (size_t k = 0; k < n; k++) sides[start + t->order[k]] = work[start + k];
}

#undef scalar
#undef typed
#undef gemm
#undef size_of
