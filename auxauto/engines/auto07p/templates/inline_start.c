static const double start_parameters[ALL_PARAMETERS] = {
$parameters
};

/* A steady state at those parameters. If it is homogeneous, it lists each variable once. */
static const double start_state[] = {
$state
};

int stpnt(integer ndim, doublereal t, doublereal *u, doublereal *par)
{
    for (int k = 0; k < ALL_PARAMETERS; k++)
        par[slot[k]] = start_parameters[k];
    for (size_t k = 0; k < UNKNOWNS; k++)
        u[k] = start_state[sizeof start_state == sizeof(double[VARIABLES]) ? (size_t)variable_of[k] : k];
    return 0;
}

static const int held_rows[] = {
$rows
}, held_columns[] = {
$columns
};
static const double held_values[] = {
$values
};

static void rates_at(const struct rates *out, const double *u, const double *p)
{
    evaluate(out, u, p);
    add_hold(&(struct hold){$entries, held_rows, held_columns, held_values}, out, u, p);
}
