/* What the models share. Usage of each: MODEL SEED WARMUP LENGTH. It prints a measure and its value on each line.
 *
 * As in Cimba's own benchmark, servers are processes, jobs are objects in queues, and statistics are plain sums.
 * A model defines `struct sums` before it includes this file, and then `build` and `report`. */

#include <cimba.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Small stacks start sooner, and no process here calls deeply. */
#define STACK_BYTES 16384

static struct sums sums;

static void build(void);
static void report(double length);

static inline void print_measure(const char *name, double value) { printf("%s %.10g\n", name, value); }

static inline void start(int copies, cmb_process_func *body, void *context) {
    for (int copy = 0; copy < copies; copy++) {
        struct cmb_process *process = cmb_process_create();
        cmb_process_initialize_wssz(process, "process", body, context, 0, STACK_BYTES);
        cmb_process_start(process);
    }
}

/* The places leave out the servers, so a put that has to wait is blocking after service. */
static inline struct cmb_objectqueue *new_queue(uint64_t places) {
    struct cmb_objectqueue *queue = cmb_objectqueue_create();
    cmb_objectqueue_initialize(queue, "queue", places);
    return queue;
}

static inline void *take(struct cmb_objectqueue *queue) {
    void *job;
    cmb_objectqueue_get(queue, &job);
    return job;
}

/* A job that is only a time travels in the pointer itself, which saves its allocation. */
union job_as_time {
    void *job;
    double time;
};

static inline void put_time(struct cmb_objectqueue *queue, double time) {
    cmb_objectqueue_put(queue, (union job_as_time){.time = time}.job);
}

static inline double take_time(struct cmb_objectqueue *queue) { return (union job_as_time){.job = take(queue)}.time; }

/* Cimba takes the parameters of the logarithm. The compiler works them out where the mean and sd are constants. */
static inline double log_variance(double mean, double sd) { return log(1 + sd * sd / (mean * mean)); }

#define LOGNORMAL(mean, sd) cmb_random_lognormal(log(mean) - log_variance(mean, sd) / 2, sqrt(log_variance(mean, sd)))
#define GAMMA(mean, sd) cmb_random_gamma((mean) * (mean) / ((sd) * (sd)), (sd) * (sd) / (mean))
#define WEIBULL(shape, mean) cmb_random_weibull(shape, (mean) / tgamma(1 + 1 / (shape)))

static inline double erlang(unsigned phases, double mean) { return cmb_random_erlang(phases, mean / phases); }

static void end_warmup(void *, void *) { memset(&sums, 0, sizeof sums); }

static void end_run(void *, void *) { cmb_event_queue_clear(); }

/* Nothing is freed, since that would only add to the time. */
int main(int argc, char **argv) {
    if (argc != 4) {
        fprintf(stderr, "usage: %s SEED WARMUP LENGTH\n", argv[0]);
        return EXIT_FAILURE;
    }
    const double warmup = atof(argv[2]), length = atof(argv[3]);
    cmb_random_initialize(strtoull(argv[1], NULL, 10));
    cmb_event_queue_initialize(0.0);
    cmb_event_schedule(end_warmup, NULL, NULL, warmup, 0);
    build();
    cmb_event_schedule(end_run, NULL, NULL, warmup + length, 0);
    cmb_event_queue_execute();
    report(length);
    return EXIT_SUCCESS;
}
