/* AR(1) with phi = 0.9 and mean 10, from 30, at 500 lines a second. It sleeps, so two cores can run hundreds. */

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { LINES_A_SECOND = 500, LINES_AT_ONCE = 50 };

int main(void) {
    srand48(atol(getenv("STEADYSIM_SEED")));
    for (double value = 30;;) {
        usleep(1000000 / LINES_A_SECOND * LINES_AT_ONCE);
        for (int line = 0; line < LINES_AT_ONCE; line++) {
            printf("%.5f\n", value);
            double shock = sqrt(-2 * log(1 - drand48())) * cos(2 * M_PI * drand48());
            value = 10 + 0.9 * (value - 10) + shock;
        }
        fflush(stdout);
    }
}
