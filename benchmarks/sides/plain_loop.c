/* The loops that a first course writes: one drand48 at a time. */
#include <math.h>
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

/* Returns the mean of Genz's oscillatory integrand, cos(1 + sum of j x_j / 10). */
double genz(long n, long seed, double *variance)
{
    double sum = 0, squares = 0;
    srand48(seed);
    for (long i = 0; i < n; i++) {
        double phase = 1;
        for (int j = 1; j <= 10; j++)
            phase += j * 0.1 * drand48();
        double y = cos(phase);
        sum += y;
        squares += y * y;
    }
    *variance = squares / n - (sum / n) * (sum / n);
    return sum / n;
}

/* Returns the share of gamblers who, from 10 chips, reach 0 before 20. */
double ruin(long n, long seed, double *variance)
{
    double ruined = 0;
    srand48(seed);
    for (long i = 0; i < n; i++) {
        int chips = 10;
        while (0 < chips && chips < 20)
            chips += drand48() < 18.0 / 38 ? 1 : -1;
        ruined += chips == 0;
    }
    *variance = ruined / n * (1 - ruined / n);
    return ruined / n;
}
