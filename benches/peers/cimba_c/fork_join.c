/* benches/suite/fork_join.toml
 *
 * Each disk serves in order, so a request is whole once every disk has done that many reads. */

struct sums {
    double answered, response;
};

#include "model.h"

#define DISKS 3
#define ARRIVAL_RATE 0.1

static struct disk {
    struct cmb_objectqueue *queue;
    double mean;
    uint64_t done;
} disks[DISKS] = {{.mean = 7.0}, {.mean = 7.5}, {.mean = 8.0}};

static void *arrivals(struct cmb_process *, void *) {
    for (;;) {
        cmb_process_hold(cmb_random_exponential(1 / ARRIVAL_RATE));
        for (int index = 0; index < DISKS; index++) put_time(disks[index].queue, cmb_time());
    }
}

static void *reader(struct cmb_process *, void *context) {
    struct disk *disk = context;
    for (;;) {
        const double came = take_time(disk->queue);
        cmb_process_hold(GAMMA(disk->mean, 4.0));
        disk->done++;
        if (disks[0].done >= disk->done && disks[1].done >= disk->done && disks[2].done >= disk->done) {
            sums.answered++;
            sums.response += cmb_time() - came;
        }
    }
}

static void build(void) {
    for (int index = 0; index < DISKS; index++) {
        disks[index].queue = new_queue(CMB_UNLIMITED);
        start(1, reader, &disks[index]);
    }
    start(1, arrivals, NULL);
}

static void report(double) { print_measure("system.response", sums.response / sums.answered); }
