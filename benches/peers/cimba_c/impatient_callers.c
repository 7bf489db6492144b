/* benches/suite/impatient_callers.toml
 *
 * A caller is found to have given up only when its turn comes, which saves a timer for each. The rare one whose time to
 * call again has passed by then calls at once, a little late. */

struct sums {
    double abandoned, answered, wait, prompt;
};

#include "model.h"

#define AGENTS 50
#define ARRIVAL_RATE 12.0
#define MEAN_PATIENCE 3.0
#define REDIAL 0.3
#define PROMPT 0.33

static struct cmb_objectqueue *line;

static void call(void *, void *) { put_time(line, cmb_time()); }

static void *arrivals(struct cmb_process *, void *) {
    for (;;) {
        cmb_process_hold(cmb_random_exponential(1 / ARRIVAL_RATE));
        call(NULL, NULL);
    }
}

static void *agent(struct cmb_process *, void *) {
    for (;;) {
        const double came = take_time(line);
        const double wait = cmb_time() - came;
        const double patience = cmb_random_exponential(MEAN_PATIENCE);
        if (wait <= patience) {
            sums.answered++;
            sums.wait += wait;
            sums.prompt += wait <= PROMPT;
            cmb_process_hold(LOGNORMAL(4.0, 3.5));
            continue;
        }
        sums.abandoned++;
        if (cmb_random_bernoulli(REDIAL)) {
            const double again = came + patience + cmb_random_uniform(1.0, 9.0);
            cmb_event_schedule(call, NULL, NULL, fmax(again, cmb_time()), 0);
        }
    }
}

static void build(void) {
    line = new_queue(CMB_UNLIMITED);
    start(1, arrivals, NULL);
    start(AGENTS, agent, NULL);
}

static void report(double) {
    const double calls = sums.answered + sums.abandoned;
    print_measure("agents.abandonment", sums.abandoned / calls);
    print_measure("agents.wait", sums.wait / sums.answered);
    print_measure("agents.within0.33", sums.prompt / calls);
}
