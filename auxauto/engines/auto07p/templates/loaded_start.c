/* One program serves every tissue and start: it reads the first from tissue.txt, and AUTO reads the
   second from fort.3. */
int stpnt(integer ndim, doublereal t, doublereal *u, doublereal *par) { return 0; }

/* AUTO's tolerances assume variables of order 1, so U holds each variable divided by a unit. The
   units follow the tissue in tissue.txt, and are 1 for ordinary models. */
static void rates_at(const struct rates *out, const double *u, const double *p)
{
    static double *unit, *y;
    static int in_units;
    static struct hold hold;

    if (!unit) {
        FILE *file = fopen("tissue.txt", "r");
        read_tissue(file);
        unit = read_table(file, "%lf", sizeof(double), VARIABLES);
        if (TOTALS) {
            hold.entries = *(int *)read_table(file, "%d", sizeof(int), 1);
            hold.row = read_table(file, "%d", sizeof(int), hold.entries);
            hold.column = read_table(file, "%d", sizeof(int), hold.entries);
            hold.value = read_table(file, "%lf", sizeof(double), hold.entries);
        }
        fclose(file);
        y = malloc(sizeof(double) * UNKNOWNS);
        for (int v = 0; v < VARIABLES; v++)
            in_units |= unit[v] != 1;
    }
    const size_t n = UNKNOWNS;
    for (size_t k = 0; k < n; k++)
        y[k] = u[k] * unit[variable_of[k]];
    evaluate(out, y, p);
    add_hold(&hold, out, y, p);
    for (size_t row = 0; in_units && row < n; row++) {
        const double own = unit[variable_of[row]];
        out->f[row] /= own;
        for (size_t k = 0; out->order >= BY_STATE && k < n; k++)
            out->dfdu[row + n * k] *= unit[variable_of[k]] / own;
        for (size_t k = 0; out->order >= BY_PARAMETERS && k < ALL_PARAMETERS; k++)
            out->dfdp[row + n * slot[k]] /= own;
    }
}
