$tables
static void *read_table(FILE *file, const char *format, size_t width, int count)
{
    char *table = malloc(width * (count + 1));
    for (int k = 0; k < count; k++)
        if (!table || !file || fscanf(file, format, table + k * width) != 1) {
            fputs("The tissue's tables are missing or cut short.\n", stderr);
            exit(1);
        }
    return table;
}

static void read_tissue(FILE *file)
{
    counts = read_table(file, "%d", sizeof(int), 2);
    first = read_table(file, "%d", sizeof(int), CELLS + 1);
    target = read_table(file, "%d", sizeof(int), first[CELLS]);
    reverse = read_table(file, "%d", sizeof(int), first[CELLS]);
    cell_start = read_table(file, "%d", sizeof(int), CELLS);
    wall_start = read_table(file, "%d", sizeof(int), first[CELLS]);
    variable_of = read_table(file, "%d", sizeof(int), UNKNOWNS);
    place_of = read_table(file, "%d", sizeof(int), UNKNOWNS);
    contact = read_table(file, "%lf", sizeof(double), first[CELLS]);
    data = read_table(file, "%lf", sizeof(double), $data * CELLS);
}
