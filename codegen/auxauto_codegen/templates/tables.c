/* The tissue: how many cells it has, ghosts included, and how many unknowns. */
static const int $counts;
#define CELLS counts[0]
#define UNKNOWNS ((size_t)counts[1])
/* Walls first[i] to first[i + 1] - 1 lead from cell i to the cells target[w], and reverse[w] leads back. */
static const int $first;
static const int $target;
static const int $reverse;
/* Where in the state the variables of each cell, and of each wall, begin. A ghost has those of its cell. */
static const int $cell_start;
static const int $wall_start;
/* The variable of each unknown, and its cell or wall. */
static const int $variable_of;
static const int $place_of;
/* The contact l of each wall. */
static const double $contact;
/* A value for each cell of each of these in turn: $names. */
static const double $data;
