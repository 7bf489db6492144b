/* configs/two_classes.toml */

struct sums {
    double time_at_cpu;
};

#include "model.h"

#define JOBS 7
#define JOBS_OF_A 4
#define A_TO_DISK1 0.7

struct job {
    bool is_a;
    double came;
};

static struct job jobs[JOBS];
static struct cmb_objectqueue *at_cpu, *at_disk1, *at_disk2;

static void send_to_cpu(struct job *job) {
    job->came = cmb_time();
    cmb_objectqueue_put(at_cpu, job);
}

static void *cpu(struct cmb_process *, void *) {
    for (int place = 0; place < JOBS; place++) {
        jobs[place].is_a = place < JOBS_OF_A;
        send_to_cpu(&jobs[place]);
    }
    for (;;) {
        struct job *job = take(at_cpu);
        cmb_process_hold(job->is_a ? erlang(2, 0.5) : cmb_random_uniform(0.0, 2.0));
        sums.time_at_cpu += cmb_time() - job->came;
        cmb_objectqueue_put(job->is_a && cmb_random_bernoulli(A_TO_DISK1) ? at_disk1 : at_disk2, job);
    }
}

static void *disk1(struct cmb_process *, void *) {
    for (;;) {
        struct job *job = take(at_disk1);
        cmb_process_hold(cmb_random_uniform(0.5, 1.5));
        send_to_cpu(job);
    }
}

static void *disk2(struct cmb_process *, void *) {
    for (;;) {
        struct job *job = take(at_disk2);
        cmb_process_hold(erlang(3, 1.2));
        send_to_cpu(job);
    }
}

static void build(void) {
    at_cpu = new_queue(CMB_UNLIMITED);
    at_disk1 = new_queue(CMB_UNLIMITED);
    at_disk2 = new_queue(CMB_UNLIMITED);
    start(1, cpu, NULL);
    start(1, disk1, NULL);
    start(1, disk2, NULL);
}

static void report(double length) { print_measure("cpu.number", sums.time_at_cpu / length); }
