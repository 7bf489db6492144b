/* benches/suite/many_servers.toml */

struct sums {
    double served, wait, long_waits;
};

#include "model.h"

#define SERVERS 100
#define ARRIVAL_RATE 9.5
#define LONG_WAIT 2.0

static struct cmb_objectqueue *line;

static void *arrivals(struct cmb_process *, void *) {
    for (;;) {
        cmb_process_hold(cmb_random_exponential(1 / ARRIVAL_RATE));
        put_time(line, cmb_time());
    }
}

static void *server(struct cmb_process *, void *) {
    for (;;) {
        const double came = take_time(line);
        const double wait = cmb_time() - came;
        sums.served++;
        sums.wait += wait;
        sums.long_waits += wait > LONG_WAIT;
        cmb_process_hold(LOGNORMAL(10.0, 10.0));
    }
}

static void build(void) {
    line = new_queue(CMB_UNLIMITED);
    start(1, arrivals, NULL);
    start(SERVERS, server, NULL);
}

static void report(double) {
    print_measure("pool.wait", sums.wait / sums.served);
    print_measure("pool.wait.gt2", sums.long_waits / sums.served);
}
