/* The tissue. Walls first[i] to first[i + 1] - 1 lead from cell i to the cells target[w]. */
static const int cells = $cells;
static const int first[] = {
$first
};
static const int target[] = {
$target
};
/* The contact l of each wall and the size V of each cell. */
static const double contact[] = {
$contact
};
static const double size[] = {
$size
};
/* How many equal cells each cell stands for. */
static const double copies[] = {
$copies
};
/* The part of a cell's wall to itself that leads to a ghost cell. The rest of that wall is a mirror. */
static const double ghost[] = {
$ghost
};
