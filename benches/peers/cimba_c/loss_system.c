/* benches/suite/loss_system.toml
 *
 * Nobody waits, so a stay is one event and needs no process. */

struct sums {
    double patients, lost;
};

#include "model.h"

#define BEDS 40
#define ARRIVAL_RATE 7.0

static int taken;

static void discharge(void *, void *) { taken--; }

static void *arrivals(struct cmb_process *, void *) {
    for (;;) {
        cmb_process_hold(cmb_random_exponential(1 / ARRIVAL_RATE));
        sums.patients++;
        if (taken == BEDS) {
            sums.lost++;
            continue;
        }
        taken++;
        cmb_event_schedule(discharge, NULL, NULL, cmb_time() + LOGNORMAL(5.0, 4.0), 0);
    }
}

static void build(void) { start(1, arrivals, NULL); }

static void report(double) { print_measure("beds.loss", sums.lost / sums.patients); }
