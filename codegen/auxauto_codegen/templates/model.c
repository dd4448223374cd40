/* The model. For each variable, with w running over the walls i -> j:

       dy_i/dt = reaction(i) + (flux into i - flux out of i) / V_i
       share_w = l_w weight(j) / sum_k l_ik weight(k)

   Each pair of neighbours has a wall each way, and each carries half of the diffusion. */
enum { VARIABLES = $variables, PARAMETERS = $parameters };
enum { VALUE_ONLY, BY_STATE, BY_PARAMETERS };

/* The order of the unknowns: the variables of cell 0, then those of cell 1, and so on. */
#define UNKNOWNS ((size_t)cells * VARIABLES)
#define UNKNOWN(cell, variable) ((cell) * VARIABLES + (variable))
#define VARIABLE_OF(unknown) ((unknown) % VARIABLES)

/* A term and its derivatives. All of a weight is to be multiplied by exp(level). */
struct term {
    double value, level;
    double by_share, by_own[VARIABLES], by_other[VARIABLES], by_parameter[PARAMETERS];
};

$kernels
typedef struct term cell_term(const double *own, const double *p, int order);
typedef struct term wall_term(const double *own, const double *other, double contact, double share,
                              const double *p, int order);

/* Dense results, stored by columns. Column k of dfdp is at column_of[k]. With a band_stride, the columns
   of dfdu are only that far apart, so that they overlap outside a band; the caller then clears it. */
struct rates {
    int order;
    double *f, *dfdu, *dfdp;
    const int *column_of;
    size_t band_stride;
};

static void add_by_cell(const struct rates *out, int row, double factor, int cell, const double *slopes)
{
    const size_t stride = out->band_stride ? out->band_stride : UNKNOWNS;
    for (int k = 0; k < VARIABLES; k++)
        out->dfdu[row + stride * UNKNOWN(cell, k)] += factor * slopes[k];
}

/* Adds factor times the derivatives of a term of this cell to one row. */
static void add_slopes(const struct rates *out, int row, double factor, int cell, const struct term *t)
{
    if (out->order >= BY_STATE)
        add_by_cell(out, row, factor, cell, t->by_own);
    if (out->order >= BY_PARAMETERS)
        for (int k = 0; k < PARAMETERS; k++)
            out->dfdp[row + UNKNOWNS * out->column_of[k]] += factor * t->by_parameter[k];
}

/* Adds what cell i sends of variable v through each of its walls. */
static void add_fluxes(const struct rates *out, int v, int i, const double *y, const double *p,
                       wall_term *flux_of, const struct term *weight)
{
    const int walls = first[i + 1] - first[i], *neighbour = target + first[i];
    const double *l = contact + first[i];
    double per_weight[walls + 1], highest = -HUGE_VAL, total = 0;

    if (weight) {
        /* Levels count from the highest neighbour's, so tall peaks cannot overflow. */
        for (int w = 0; w < walls; w++)
            highest = weight[neighbour[w]].level > highest ? weight[neighbour[w]].level : highest;
        for (int w = 0; w < walls; w++) {
            const double below = weight[neighbour[w]].level - highest;
            per_weight[w] = below == 0 ? l[w] : l[w] * exp(below);
            total += per_weight[w] * weight[neighbour[w]].value;
        }
        for (int w = 0; w < walls; w++)
            per_weight[w] /= total;
    }
    for (int w = 0; w < walls; w++) {
        const int j = neighbour[w];
        if (j == i && !(weight && ghost[i] > 0)) continue; /* a mirror takes its share and carries nothing */
        const double share = weight ? per_weight[w] * weight[j].value : 0;
        const int rows[2] = {UNKNOWN(i, v), UNKNOWN(j, v)};
        double net_share = share, effects[2] = {-1 / size[i], copies[i] / (copies[j] * size[j])};

        if (j == i) {
            /* A ghost copies its cell, and so do all its neighbours. It sends back its share of the contact. */
            double all_contact = 0;
            for (int k = 0; k < walls; k++)
                all_contact += l[k];
            net_share -= l[w] / all_contact;
            effects[0] *= ghost[i] / l[w], effects[1] = 0;
        }
        const struct term flux = flux_of(y + UNKNOWN(i, 0), y + UNKNOWN(j, 0), l[w], net_share, p, out->order);

        for (int end = 0; end < 2; end++) {
            out->f[rows[end]] += effects[end] * flux.value;
            if (out->order < BY_STATE) continue;
            add_slopes(out, rows[end], effects[end], i, &flux);
            add_by_cell(out, rows[end], effects[end], j, flux.by_other);
            /* The share rises with its own neighbour's weight and falls with the total. */
            for (int k = 0; weight && k < walls; k++)
                add_slopes(out, rows[end], effects[end] * flux.by_share * ((k == w) - share) * per_weight[k],
                           neighbour[k], &weight[neighbour[k]]);
        }
    }
}

/* Adds the terms of variable v. They come as arguments, so that the compiler can inline them. */
static void add_variable(const struct rates *out, const double *y, const double *p, struct term *weights,
                         int v, cell_term *reaction_of, cell_term *weight_of, wall_term *flux_of)
{
    for (int i = 0; i < cells; i++) {
        const struct term reaction = reaction_of(y + UNKNOWN(i, 0), p, out->order);
        out->f[UNKNOWN(i, v)] += reaction.value;
        add_slopes(out, UNKNOWN(i, v), 1, i, &reaction);
        if (weight_of)
            weights[i] = weight_of(y + UNKNOWN(i, 0), p, out->order);
    }
    for (int i = 0; flux_of && i < cells; i++)
        add_fluxes(out, v, i, y, p, flux_of, weight_of ? weights : NULL);
}

/* Computes the rates at the state y and the parameters p. */
static void evaluate(const struct rates *out, const double *y, const double *p)
{
    const size_t n = UNKNOWNS;
    struct term *weights = malloc(cells * sizeof *weights);

    memset(out->f, 0, n * sizeof(double));
    if (out->order >= BY_STATE && !out->band_stride)
        memset(out->dfdu, 0, n * n * sizeof(double));
    if (out->order >= BY_PARAMETERS)
        for (int k = 0; k < PARAMETERS; k++)
            memset(out->dfdp + n * out->column_of[k], 0, n * sizeof(double));

$variable_calls
    free(weights);
}
