/* benches/suite/breakdowns.toml
 *
 * A machine fails only while it works, so its repairs just lengthen the service in hand, and need no events. */

struct sums {
    double finished, response;
};

#include "model.h"

#define ARRIVAL_RATE 0.6
#define WAITING_PLACES 9

static struct cmb_objectqueue *orders, *sawn, *milled, *welded;

static void *arrivals(struct cmb_process *, void *) {
    for (;;) {
        cmb_process_hold(cmb_random_exponential(1 / ARRIVAL_RATE));
        put_time(orders, cmb_time());
    }
}

static void *saw(struct cmb_process *, void *) {
    for (double life = cmb_random_exponential(100.0);;) {
        void *job = take(orders);
        double taken = GAMMA(1.0, 0.3);
        for (life -= taken; life < 0; life += cmb_random_exponential(100.0)) taken += cmb_random_exponential(8.0);
        cmb_process_hold(taken);
        cmb_objectqueue_put(sawn, job);
    }
}

static void *mill(struct cmb_process *, void *) {
    for (double life = cmb_random_exponential(60.0);;) {
        void *job = take(sawn);
        double taken = cmb_random_triangular(0.8, 1.1, 1.7);
        for (life -= taken; life < 0; life += cmb_random_exponential(60.0)) taken += LOGNORMAL(6.0, 4.0);
        cmb_process_hold(taken);
        cmb_objectqueue_put(milled, job);
    }
}

static void *weld(struct cmb_process *, void *) {
    for (double life = WEIBULL(1.5, 150.0);;) {
        void *job = take(milled);
        double taken = erlang(4, 1.1);
        for (life -= taken; life < 0; life += WEIBULL(1.5, 150.0)) taken += cmb_random_uniform(5.0, 15.0);
        cmb_process_hold(taken);
        cmb_objectqueue_put(welded, job);
    }
}

static void *paint(struct cmb_process *, void *) {
    for (double life = cmb_random_exponential(200.0);;) {
        const double came = take_time(welded);
        double taken = 1.0;
        for (life -= taken; life < 0; life += cmb_random_exponential(200.0)) taken += cmb_random_exponential(10.0);
        cmb_process_hold(taken);
        sums.finished++;
        sums.response += cmb_time() - came;
    }
}

static void build(void) {
    orders = new_queue(CMB_UNLIMITED);
    sawn = new_queue(WAITING_PLACES);
    milled = new_queue(WAITING_PLACES);
    welded = new_queue(WAITING_PLACES);
    start(1, arrivals, NULL);
    start(1, saw, NULL);
    start(1, mill, NULL);
    start(1, weld, NULL);
    start(1, paint, NULL);
}

static void report(double length) {
    print_measure("system.response", sums.response / sums.finished);
    print_measure("system.number", sums.response / length);
}
