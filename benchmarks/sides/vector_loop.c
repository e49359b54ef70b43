/* The limit: SFC64 generators side by side, so that the compiler vectorises it all. */
#include <stdint.h>
#include <string.h>

enum { LANES = 16, WARM_UP = 20 };

/* As in plain_loop.c, but n is rounded down to a multiple of LANES. */
double mean(long n, long seed, double *variance)
{
    uint64_t a[LANES], b[LANES], c[LANES], counter = 1;
    double sums[LANES] = {0}, squares[LANES] = {0}, sum = 0, square = 0;
    for (int k = 0; k < LANES; k++)
        a[k] = b[k] = c[k] = (uint64_t)seed * LANES + k;
    for (long i = -WARM_UP; i < n / LANES; i++, counter++) {
        double counted = i >= 0;
        for (int k = 0; k < LANES; k++) {
            uint64_t word = a[k] + b[k] + counter;
            a[k] = b[k] ^ b[k] >> 11;
            b[k] = c[k] + (c[k] << 3);
            c[k] = (c[k] << 24 | c[k] >> 40) + word;
            /* 52 random bits under the exponent of 1.0 are uniform on [1, 2). */
            uint64_t bits = word >> 12 | UINT64_C(0x3ff) << 52;
            double x;
            memcpy(&x, &bits, sizeof x);
            x -= 1;
            double y = counted * 4 / (1 + x * x);
            sums[k] += y;
            squares[k] += y * y;
        }
    }
    for (int k = 0; k < LANES; k++) {
        sum += sums[k];
        square += squares[k];
    }
    n -= n % LANES;
    *variance = square / n - (sum / n) * (sum / n);
    return sum / n;
}
