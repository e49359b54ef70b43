/* The loop that a first course writes: one drand48 at a time. */
#include <stdlib.h>

/* Returns the mean of 4 / (1 + x^2), and stores the variance that an error bar needs. */
double mean(long n, long seed, double *variance)
{
    double sum = 0, squares = 0;
    srand48(seed);
    for (long i = 0; i < n; i++) {
        double x = drand48(), y = 4 / (1 + x * x);
        sum += y;
        squares += y * y;
    }
    *variance = squares / n - (sum / n) * (sum / n);
    return sum / n;
}
