/* benches/suite/many_servers.toml, by a recursion over the customers. */

struct sums {
    double served, wait, long_waits;
};

#include "loop.h"

#define SERVERS 100
#define ARRIVAL_RATE 9.5
#define LONG_WAIT 2.0

alignas(64) static double free_at[SERVERS + 1] = {[SERVERS] = INFINITY};
static double now;

static void run_until(double end) {
    while (now < end) {
        now += exponential() * (1 / ARRIVAL_RATE);
        const double begins = free_at[0] > now ? free_at[0] : now;
        sums.served++;
        sums.wait += begins - now;
        sums.long_waits += begins - now > LONG_WAIT;
        replace_first(free_at, SERVERS, begins + LOGNORMAL(10.0, 10.0));
    }
}

static void report(double) {
    print_measure("pool.wait", sums.wait / sums.served);
    print_measure("pool.wait.gt2", sums.long_waits / sums.served);
}
