/* configs/call_centre.toml */

enum { PREMIUM, REGULAR, CLASSES };

struct sums {
    double calls, lost, answered[CLASSES], wait[CLASSES], talk, finished, response;
};

#include "model.h"

#define AGENTS 20
#define LINES 30
#define SPECIALISTS 6
#define PREMIUM_RATE 1.0
#define TOTAL_RATE 4.6

static const double REFERRAL[CLASSES] = {0.2, 0.1};

/* Plain queues are faster than Cimba's priority queue. Agents wait for `turns`, which has an entry for every caller. */
static struct cmb_objectqueue *turns, *waiting[CLASSES], *referred;
static int present;

static void *callers(struct cmb_process *, void *) {
    for (;;) {
        cmb_process_hold(cmb_random_exponential(1 / TOTAL_RATE));
        sums.calls++;
        if (present == LINES) {
            sums.lost++;
            continue;
        }
        present++;
        put_time(waiting[cmb_random_bernoulli(PREMIUM_RATE / TOTAL_RATE) ? PREMIUM : REGULAR], cmb_time());
        cmb_objectqueue_put(turns, NULL);
    }
}

static void leave(double came) {
    sums.finished++;
    sums.response += cmb_time() - came;
}

static void *agent(struct cmb_process *, void *) {
    for (;;) {
        take(turns);
        const int class = cmb_objectqueue_length(waiting[PREMIUM]) ? PREMIUM : REGULAR;
        const double came = take_time(waiting[class]);
        const double talk = LOGNORMAL(4.0, 3.0);
        sums.answered[class]++;
        sums.wait[class] += cmb_time() - came;
        sums.talk += talk;
        cmb_process_hold(talk);
        present--;
        if (cmb_random_bernoulli(REFERRAL[class])) put_time(referred, came);
        else leave(came);
    }
}

static void *specialist(struct cmb_process *, void *) {
    for (;;) {
        const double came = take_time(referred);
        cmb_process_hold(GAMMA(8.0, 5.0));
        leave(came);
    }
}

static void build(void) {
    turns = new_queue(CMB_UNLIMITED);
    waiting[PREMIUM] = new_queue(CMB_UNLIMITED);
    waiting[REGULAR] = new_queue(CMB_UNLIMITED);
    referred = new_queue(CMB_UNLIMITED);
    start(1, callers, NULL);
    start(AGENTS, agent, NULL);
    start(SPECIALISTS, specialist, NULL);
}

static void report(double length) {
    print_measure("agents.premium.wait", sums.wait[PREMIUM] / sums.answered[PREMIUM]);
    print_measure("agents.regular.wait", sums.wait[REGULAR] / sums.answered[REGULAR]);
    print_measure("agents.loss", sums.lost / sums.calls);
    print_measure("agents.utilization", sums.talk / (AGENTS * length));
    print_measure("system.response", sums.response / sums.finished);
}
