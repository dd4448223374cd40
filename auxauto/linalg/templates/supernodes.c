/* The symbolic factorisation of a symmetric pattern, whose column j has the rows
   rows[pointers[j]] to rows[pointers[j + 1] - 1]. multifrontal.py explains the terms. */

struct tree {
    int64_t size, supernodes, largest_front, stack;
    const int64_t *first;       /* supernode s has the columns first[s] to first[s + 1] - 1 */
    const int64_t *first_below; /* where its rows below those begin, in `below` and `in_parent` */
    const int64_t *first_entry; /* where the matrix entries that it takes begin, in `entry` and `slot` */
    const int64_t *first_value; /* where its columns of L, and its rows of U, begin */
    const int64_t *children;    /* how many children it has */
    const int *below, *in_parent;
    const int64_t *entry, *slot; /* the place of an entry in the matrix's data, and in its front */
    const int *row_of;           /* the row of each entry of the data, in the order of elimination */
    const int *order;            /* the unknown that is eliminated k-th */
};

/* Finds the parent of each column in the elimination tree, or -1, and how many rows of L lie below its diagonal. */
void elimination_tree(int size, const int *pointers, const int *rows, int *parent, int *counts, int *visited)
{
    for (int i = 0; i < size; i++) {
        parent[i] = -1, counts[i] = 0, visited[i] = i;
        for (int k = pointers[i]; k < pointers[i + 1]; k++)
            for (int j = rows[k]; j < i && visited[j] != i; j = parent[j]) {
                if (parent[j] < 0) parent[j] = i;
                counts[j]++, visited[j] = i;
            }
    }
}

/* Numbers the columns so that each subtree is one range, which ends with its root. `by_rank` lists parents before
   their children, and the child that is listed first comes last, next to its parent. */
void postorder(int size, const int *parent, const int *by_rank, int *place, int *room)
{
    int roots_end = size;
    for (int j = 0; j < size; j++) room[j] = 1;
    for (int j = 0; j < size; j++)
        if (parent[j] >= 0) room[parent[j]] += room[j];
    for (int k = 0; k < size; k++) {
        const int j = by_rank[k];
        int *end = parent[j] < 0 ? &roots_end : &room[parent[j]];
        place[j] = *end - 1, *end -= room[j], room[j] = place[j];
    }
}

/* Joins each column to its parent, if that comes next and few zeros must be stored for it. */
void join_columns(int size, const int *parent, const int *counts, double share, int *supernode_of)
{
    double zeros = 0, width = 0;
    for (int j = 0, s = -1; j < size; j++) {
        const double more = j ? zeros + width * (counts[j] + 1 - counts[j - 1]) : 0;
        if (j && parent[j - 1] == j && more <= share * (width + 1) * (counts[j] + width / 2))
            zeros = more, width++;
        else
            zeros = 0, width = 1, s++;
        supernode_of[j] = s;
    }
}

/* Lists the rows below each supernode, in ascending order. `next` starts as the place of each list. */
void rows_below(int size, const int *pointers, const int *rows, const int *supernode_of, const int *parent,
                int64_t *next, int *below, int *visited)
{
    for (int i = 0; i < size; i++) {
        visited[supernode_of[i]] = i;
        for (int k = pointers[i]; k < pointers[i + 1]; k++)
            for (int s = supernode_of[rows[k]]; rows[k] < i && visited[s] != i; s = parent[s])
                below[next[s]++] = i, visited[s] = i;
    }
}
