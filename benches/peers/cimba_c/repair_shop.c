/* benches/suite/repair_shop.toml
 *
 * A running machine is one event, its failure. */

struct sums {
    double repairs, wait;
};

#include "model.h"

#define MACHINES 30
#define FITTERS 3

static struct cmb_objectqueue *broken;

static void fail(void *, void *) { put_time(broken, cmb_time()); }

static void run_machine(void) { cmb_event_schedule(fail, NULL, NULL, cmb_time() + WEIBULL(2.0, 50.0), 0); }

static void *fitter(struct cmb_process *, void *) {
    for (;;) {
        const double failed = take_time(broken);
        sums.repairs++;
        sums.wait += cmb_time() - failed;
        cmb_process_hold(LOGNORMAL(4.5, 3.0));
        run_machine();
    }
}

static void build(void) {
    broken = new_queue(CMB_UNLIMITED);
    for (int machine = 0; machine < MACHINES; machine++) run_machine();
    start(FITTERS, fitter, NULL);
}

static void report(double) { print_measure("fitters.wait", sums.wait / sums.repairs); }
