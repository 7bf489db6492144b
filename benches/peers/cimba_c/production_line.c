/* configs/production_line.toml */

struct sums {
    double passages, response, mill_blocked, drill_blocked, assembly;
};

#include "model.h"

#define PALLETS 12
#define ASSEMBLERS 2
#define REWORK 0.05

static struct cmb_objectqueue *pallets, *milled, *drilled, *assembled;

/* Returns how long the machine was blocked. */
static double hand_on(struct cmb_objectqueue *next, void *part) {
    const double finished = cmb_time();
    cmb_objectqueue_put(next, part);
    return cmb_time() - finished;
}

static void *mill(struct cmb_process *, void *) {
    for (int pallet = 0; pallet < PALLETS; pallet++) put_time(pallets, 0.0);
    for (;;) {
        void *part = take(pallets);
        cmb_process_hold(cmb_random_triangular(1.5, 2.0, 3.5));
        const double blocked = hand_on(milled, part);
        sums.mill_blocked += blocked;
    }
}

static void *drill(struct cmb_process *, void *) {
    for (;;) {
        void *part = take(milled);
        cmb_process_hold(WEIBULL(2.0, 2.2));
        const double blocked = hand_on(drilled, part);
        sums.drill_blocked += blocked;
    }
}

static void *assemble(struct cmb_process *, void *) {
    for (;;) {
        void *part = take(drilled);
        /* Parts are alike, so one that is assembled again may keep its server, which saves an event. */
        double work = 0;
        do work += LOGNORMAL(4.4, 2.0);
        while (cmb_random_bernoulli(REWORK));
        sums.assembly += work;
        cmb_process_hold(work);
        cmb_objectqueue_put(assembled, part);
    }
}

static void *unload(struct cmb_process *, void *) {
    for (;;) {
        const double began = take_time(assembled);
        cmb_process_hold(cmb_random_uniform(1.0, 2.6));
        sums.passages++;
        sums.response += cmb_time() - began;
        put_time(pallets, cmb_time());
    }
}

static void build(void) {
    pallets = new_queue(CMB_UNLIMITED);
    milled = new_queue(2);
    drilled = new_queue(2);
    assembled = new_queue(1);
    start(1, mill, NULL);
    start(1, drill, NULL);
    start(ASSEMBLERS, assemble, NULL);
    start(1, unload, NULL);
}

static void report(double length) {
    print_measure("system.throughput", sums.passages / length);
    print_measure("system.response", sums.response / sums.passages);
    print_measure("mill.blocked", sums.mill_blocked / length);
    print_measure("drill.blocked", sums.drill_blocked / length);
    print_measure("assemble.utilization", sums.assembly / (ASSEMBLERS * length));
}
