/* The model is a list of quantities, each made of the unknowns and of earlier quantities. One lies in each
   CELL, or on each WALL i -> j, or is the SUM or the HIGHEST of a term over each cell's walls. */
enum { VARIABLES = $variables, PARAMETERS = $parameters, QUANTITIES = $count };
enum { VALUE_ONLY, BY_STATE, BY_PARAMETERS };

static const struct quantity {
    enum { CELL, WALL, SUM, HIGHEST } kind;
    int first_input, slopes[3]; /* how many slopes it has at each order */
} quantities[QUANTITIES] = {
$quantities
};

/* What each slope is taken by. */
static const struct input {
    enum { UNKNOWN, QUANTITY, PARAMETER } kind;
    enum { AT_I, AT_J, AT_IJ, AT_JI } side;
    int number;
} inputs[] = {
$inputs
};

/* The quantity that is the rate of each variable. */
static const int rate_of[VARIABLES] = {
$rates
};

static inline double sign(double x) { return (x > 0) - (x < 0); }

/* (exp(x) - 1)/x, or its derivative, which near 0 needs a series. */
static inline double exprel(double x, int order)
{
    double sum = 0, term = 1;
    if (fabs(x) > 0.5) return order ? (exp(x) - expm1(x) / x) / x : expm1(x) / x;
    for (int k = 0; k < 16; k++, term *= x / k)
        sum += term / (k + order + 1);
    return sum;
}

/* A kernel returns a quantity in cell i or on its wall w, and stores the slopes of that by its inputs. */
#define KERNEL_ARGUMENTS int i, int w, const double *y, const double *p, double *const *value, double *slope, int order

$kernels
/* Dense results, stored by columns. Column k of dfdp is at column_of[k]. With a band_stride, the columns
   of dfdu are only that far apart, so that they overlap outside a band; the caller then clears it.
   If chain_rule is given, that makes the derivatives from the slopes instead. */
struct work;
struct rates {
    int order;
    double *f, *dfdu, *dfdp;
    const int *column_of;
    size_t band_stride;
    void (*chain_rule)(const struct work *);
};

/* For each quantity: its values and slopes, and the derivatives of one rate by its values at some places. */
struct work {
    const struct rates *out;
    const double *y, *p;
    double *value[QUANTITIES], *slope[QUANTITIES], *pull[QUANTITIES];
    int *places[QUANTITIES], *is_listed[QUANTITIES], listed[QUANTITIES];
};

/* The kernel comes as an argument, so that the compiler can inline it. */
static inline void compute(struct work *work, int q, double kernel(KERNEL_ARGUMENTS))
{
    const int order = work->out->order, kind = quantities[q].kind;
    const size_t slopes = quantities[q].slopes[order];
    double *value = work->value[q], *slope = work->slope[q];

    for (int i = 0; i < CELLS; i++) {
        double total = 0;
        if (kind == CELL)
            total = kernel(i, 0, work->y, work->p, work->value, slope + i * slopes, order);
        for (int w = first[i]; kind != CELL && w < first[i + 1]; w++) {
            const double term = kernel(i, w, work->y, work->p, work->value, slope + w * slopes, order);
            if (kind == WALL) value[w] = term;
            else if (kind == SUM) total += term;
            else if (w == first[i] || term > total) total = term;
        }
        if (kind != WALL) value[i] = total;
    }
}

static inline void add_pull(struct work *work, int q, int place, double amount)
{
    if (!work->is_listed[q][place])
        work->is_listed[q][place] = 1, work->places[q][work->listed[q]++] = place, work->pull[q][place] = 0;
    work->pull[q][place] += amount;
}

static inline int place_at(struct input by, int i, int w)
{
    return by.side == AT_I ? i : by.side == AT_J ? target[w] : by.side == AT_IJ ? w : reverse[w];
}

/* Such a function is compiled anew for each quantity q, so that the tables above become constants. */
#define SPECIALISED static inline __attribute__((always_inline))

/* Passes the derivative of a row by one term of a quantity, in cell i or on its wall w, on to its inputs. */
SPECIALISED void pass_on(struct work *work, size_t row, int q, int i, int w, double pull)
{
    const struct rates *out = work->out;
    const size_t slopes = quantities[q].slopes[out->order], stride = out->band_stride ? out->band_stride : UNKNOWNS;
    const double *slope = work->slope[q] + (quantities[q].kind == CELL ? i : w) * slopes;

#pragma GCC unroll 12
    for (int k = 0; k < quantities[q].slopes[BY_PARAMETERS]; k++) {
        const struct input by = inputs[quantities[q].first_input + k];
        const int place = place_at(by, i, w), *start = by.side < AT_IJ ? cell_start : wall_start;
        if (by.kind == UNKNOWN)
            out->dfdu[row + stride * (start[place] + by.number)] += pull * slope[k];
        else if (by.kind == QUANTITY)
            add_pull(work, by.number, place, pull * slope[k]);
        else if (out->order >= BY_PARAMETERS)
            out->dfdp[row + UNKNOWNS * out->column_of[by.number]] += pull * slope[k];
    }
}

/* Passes on the derivatives of a row by one quantity, from all the places at which it has any. */
SPECIALISED void pull_back(struct work *work, size_t row, int q)
{
    const int kind = quantities[q].kind;

    while (work->listed[q]) {
        const int place = work->places[q][--work->listed[q]];
        const double pull = work->pull[q][place];
        const int from = kind == CELL ? 0 : kind == WALL ? place : first[place];
        const int to = kind == CELL || kind == WALL ? from + 1 : first[place + 1];
        work->is_listed[q][place] = 0;
        for (int w = from; w < to; w++)
            pass_on(work, row, q, kind == WALL ? target[reverse[place]] : place, w, pull);
    }
}

/* The chain rule, backwards from one rate through all that it depends on. */
static void differentiate(struct work *work, size_t row)
{
    add_pull(work, rate_of[variable_of[row]], place_of[row], 1);
$pulls
}

/* Computes the rates at the state y and the parameters p. */
static void evaluate(const struct rates *out, const double *y, const double *p)
{
    const size_t n = UNKNOWNS, room = first[CELLS] > CELLS ? first[CELLS] : CELLS;
    size_t doubles = 0;
    for (int q = 0; q < QUANTITIES; q++)
        doubles += room * (2 + quantities[q].slopes[out->order]);
    const int own_order = out->chain_rule ? VALUE_ONLY : out->order;
    double *const numbers = malloc(doubles * sizeof(double)), *next = numbers;
    int *const lists = own_order >= BY_STATE ? calloc(2 * room * QUANTITIES, sizeof(int)) : NULL;
    struct work work = {out, y, p};

    (void)contact, (void)data; /* a model need not use them */
    for (int q = 0; q < QUANTITIES; q++) {
        work.value[q] = next, work.pull[q] = next + room, work.slope[q] = next + 2 * room;
        next += room * (2 + quantities[q].slopes[out->order]);
        if (lists) work.places[q] = lists + 2 * room * q, work.is_listed[q] = work.places[q] + room;
    }
$calls
    for (size_t row = 0; row < n; row++)
        out->f[row] = work.value[rate_of[variable_of[row]]][place_of[row]];

    if (out->chain_rule) out->chain_rule(&work);
    if (own_order >= BY_STATE && !out->band_stride)
        memset(out->dfdu, 0, n * n * sizeof(double));
    for (int k = 0; own_order >= BY_PARAMETERS && k < PARAMETERS; k++)
        memset(out->dfdp + n * out->column_of[k], 0, n * sizeof(double));
    for (size_t row = 0; own_order >= BY_STATE && row < n; row++)
        differentiate(&work, row);
    free(numbers);
    free(lists);
}
