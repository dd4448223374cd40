/* The tissue. Walls first[i] to first[i + 1] - 1 lead from cell i to the cells target[w], with
   contact l. A cell has a size V, stands for some copies of itself, and may have a contact with a ghost. */
static int cells, *first, *target;
static double *contact, *size, *copies, *ghost;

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
    cells = *(int *)read_table(file, "%d", sizeof(int), 1);
    first = read_table(file, "%d", sizeof(int), cells + 1);
    target = read_table(file, "%d", sizeof(int), first[cells]);
    contact = read_table(file, "%lf", sizeof(double), first[cells]);
    size = read_table(file, "%lf", sizeof(double), cells);
    copies = read_table(file, "%lf", sizeof(double), cells);
    ghost = read_table(file, "%lf", sizeof(double), cells);
}
