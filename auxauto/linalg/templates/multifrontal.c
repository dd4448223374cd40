/* A = L D U on a tree of supernodes, and solves with it. linalg.c includes this once for each `scalar`.

   A supernode of w columns with b rows below has a front of m = w + b rows and columns. It stores m by w values of L
   and as many of U's transpose, both by columns and with 1/D on the diagonal. */

/* Takes the first w columns out of a front, into `lower` and `upper`, and updates the rest of it.
   Returns whether no product of L and U exceeds its row's `limit`. */
static int typed(eliminate)(scalar *front, int m, int w, const double *limit, scalar *lower, scalar *upper)
{
    enum { PANEL = 32 };
    const scalar one = 1, minus_one = -1;
    int is_sound = 1;

    for (int from = 0; from < w; from += PANEL) {
        const int to = from + PANEL < w ? from + PANEL : w, width = to - from, rest = m - to;
        /* Column k of L and row k of U are both made in place, as columns, from those before them. */
        for (int k = from; k < to; k++) {
            scalar *restrict l = lower + (size_t)m * k, *restrict u = upper + (size_t)m * k;
            double largest = 0;
            for (int i = k; i < m; i++) l[i] = front[i + (size_t)m * k], u[i] = front[k + (size_t)m * i];
            int p = from;
            for (; p + 2 <= k; p += 2) {
                const scalar *l0 = lower + (size_t)m * p, *l1 = l0 + m, *u0 = upper + (size_t)m * p, *u1 = u0 + m;
                const scalar a0 = u0[k], a1 = u1[k], b0 = l0[k], b1 = l1[k];
#pragma omp simd
                for (int i = k; i < m; i++) l[i] -= l0[i] * a0 + l1[i] * a1, u[i] -= u0[i] * b0 + u1[i] * b1;
            }
            if (p < k) {
                const scalar *l0 = lower + (size_t)m * p, *u0 = upper + (size_t)m * p, a0 = u0[k], b0 = l0[k];
#pragma omp simd
                for (int i = k; i < m; i++) l[i] -= l0[i] * a0, u[i] -= u0[i] * b0;
            }
            const scalar inverse = 1 / l[k];
#pragma omp simd reduction(max : largest)
            for (int i = k + 1; i < m; i++) largest = size_of(u[i]) > largest ? size_of(u[i]) : largest;
            double excess = size_of(inverse) < INFINITY ? 0 : 1;
#pragma omp simd reduction(+ : excess)
            for (int i = k + 1; i < m; i++) l[i] *= inverse, excess += size_of(l[i]) * largest <= limit[i] ? 0 : 1;
            l[k] = u[k] = inverse, is_sound &= !excess;
        }
        const scalar *l = lower + to + (size_t)m * from, *u = upper + to + (size_t)m * from;
        scalar *const block = front + to + (size_t)m * to;
        if (width * rest * (int64_t)rest > 600)
            gemm("N", "T", &rest, &rest, &width, &minus_one, l, &m, u, &m, &one, block, &m);
        else
            for (int k = 0; k < width * m; k += m)
                for (int j = 0; j < rest; j++)
#pragma omp simd
                    for (int i = 0; i < rest; i++) block[i + m * j] -= l[k + i] * u[k + j];
        for (int k = from; k < to; k++) {
            scalar *const row = upper + (size_t)m * k, inverse = row[k];
            for (int i = k + 1; i < m; i++) row[i] *= inverse;
        }
    }
    return is_sound;
}

/* Adds what a child has left to its places in the front. */
static inline void typed(extend_add)(scalar *front, size_t m, const scalar *restrict update, int rows, const int *place)
{
    int j = 0;
    for (; j + 4 <= rows; j += 4, update += 4 * rows) {
        scalar *const c0 = front + m * place[j], *const c1 = front + m * place[j + 1];
        scalar *const c2 = front + m * place[j + 2], *const c3 = front + m * place[j + 3];
        for (int i = 0; i < rows; i++) {
            const size_t p = place[i];
            c0[p] += update[i], c1[p] += update[i + rows], c2[p] += update[i + 2 * rows], c3[p] += update[i + 3 * rows];
        }
    }
    for (; j < rows; j++, update += rows)
        for (int i = 0; i < rows; i++) front[place[i] + m * place[j]] += update[i];
}

/* Returns 0 if a pivot is so small that a row grows by more than the factor `growth`. `work` has room for the largest
   front, the stack, and the size twice over. `waiting` has room for the supernodes. */
int typed(factorise)(const struct tree *t, const scalar *data, double growth, scalar *values, scalar *work,
                     int *waiting)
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
            top -= (size_t)rows * rows;
            typed(extend_add)(front, m, top, rows, t->in_parent + t->first_below[child]);
        }
        for (int i = 0; i < w; i++) own_limit[i] = limit[t->first[s] + i];
        for (int i = 0; i < b; i++) own_limit[w + i] = limit[t->below[t->first_below[s] + i]];
        if (!typed(eliminate)(front, m, w, own_limit, lower, lower + t->first_value[t->supernodes])) return 0;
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
