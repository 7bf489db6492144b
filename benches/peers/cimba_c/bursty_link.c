/* benches/suite/bursty_link.toml */

struct sums {
    double sent, wait;
};

#include "model.h"

#define CAPACITY 50

/* By phase, quiet and then busy. */
static const double ARRIVAL_RATE[] = {0.1, 0.4}, SWITCHING_RATE[] = {0.005, 0.02};

static struct cmb_objectqueue *buffer;
static int present;

static void *source(struct cmb_process *, void *) {
    int phase = 0;
    double next = 0, phase_ends = cmb_random_exponential(1 / SWITCHING_RATE[phase]);
    for (;;) {
        next += cmb_random_exponential(1 / ARRIVAL_RATE[phase]);
        if (next > phase_ends) {
            next = phase_ends;
            phase = !phase;
            phase_ends += cmb_random_exponential(1 / SWITCHING_RATE[phase]);
            continue;
        }
        cmb_process_hold(next - cmb_time());
        if (present < CAPACITY) {
            present++;
            put_time(buffer, cmb_time());
        }
    }
}

static void *sender(struct cmb_process *, void *) {
    for (;;) {
        const double came = take_time(buffer);
        sums.sent++;
        sums.wait += cmb_time() - came;
        cmb_process_hold(cmb_random_uniform(1.0, 7.0));
        present--;
    }
}

static void build(void) {
    buffer = new_queue(CMB_UNLIMITED);
    start(1, source, NULL);
    start(1, sender, NULL);
}

static void report(double) { print_measure("link.wait", sums.wait / sums.sent); }
