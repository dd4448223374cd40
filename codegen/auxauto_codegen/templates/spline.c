/* The measured curve $name, or one of its derivatives. It is a polynomial in each piece between two breaks. */
static inline double curve_$key(double x, int order)
{
    enum { BREAKS = $count, POWERS = $powers };
    static const double breaks[BREAKS] = {
$breaks
    }, coefficients[(BREAKS + 1) * POWERS] = {
$coefficients
    };
    int piece = 0, last = BREAKS;
    while (piece < last) {
        const int middle = (piece + last) / 2;
        if (x < breaks[middle]) last = middle;
        else piece = middle + 1;
    }
    const double offset = x - breaks[piece ? piece - 1 : 0];
    double total = 0;
    for (int k = POWERS - 1; k >= order; k--) {
        double term = coefficients[piece * POWERS + k];
        for (int j = 0; j < order; j++)
            term *= k - j;
        total = total * offset + term;
    }
    return total;
}
