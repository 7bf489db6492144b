/* configs/call_centre.toml, by a recursion over the callers. A response is added up from its parts. */

enum { PREMIUM, REGULAR, CLASSES };

struct sums {
    double calls, lost, answered[CLASSES], wait[CLASSES], talk, with_specialists;
};

#include "loop.h"

#define AGENTS 20
#define WAITING_PLACES 10
#define SPECIALISTS 6
#define PREMIUM_RATE 1.0
#define TOTAL_RATE 4.6
#define ADVICE_SHAPE 2.56
#define ADVICE_SCALE 3.125
/* A power of two above the waiting places. */
#define RING 16

static const double REFERRAL[CLASSES] = {0.2, 0.1};

alignas(64) static double agent_free_at[AGENTS + 1] = {[AGENTS] = INFINITY};
alignas(64) static double specialist_free_at[SPECIALISTS + 1] = {[SPECIALISTS] = INFINITY};
static struct line {
    double came[RING];
    unsigned first, last;
} lines[CLASSES];
static int waiting;
/* The ends of the calls that go on to a specialist, latest first. They are served once no earlier one can come. */
static double referrals[AGENTS];
static int referred;
static double now;

/* Marsaglia and Tsang's method, with its quick test first. */
#define SQUEEZE 0.0331
static inline double gamma_variate(double shape) {
    const double centre = shape - 1.0 / 3;
    for (;;) {
        const double x = normal(), root = 1 + x / sqrt(9 * centre), cube = root * root * root, lot = uniform();
        if (root <= 0) continue;
        if (lot < 1 - SQUEEZE * x * x * x * x) return centre * cube;
        if (log(lot) < x * x / 2 + centre * (1 - cube + log(cube))) return centre * cube;
    }
}

static inline void refer(double call_begins, double call_ends) {
    while (referred > 0 && referrals[referred - 1] <= call_begins) {
        const double came = referrals[--referred];
        const double begins = specialist_free_at[0] > came ? specialist_free_at[0] : came;
        const double ends = begins + ADVICE_SCALE * gamma_variate(ADVICE_SHAPE);
        sums.with_specialists += ends - came;
        replace_first(specialist_free_at, SPECIALISTS, ends);
    }
    int place = referred++;
    for (; place > 0 && referrals[place - 1] < call_ends; place--) referrals[place] = referrals[place - 1];
    referrals[place] = call_ends;
}

static inline void answer(int class, double came, double begins) {
    const double talk = LOGNORMAL(4.0, 3.0);
    sums.answered[class]++;
    sums.wait[class] += begins - came;
    sums.talk += talk;
    replace_first(agent_free_at, AGENTS, begins + talk);
    if (uniform() < REFERRAL[class]) refer(begins, begins + talk);
}

static void run_until(double end) {
    while (now < end) {
        now += exponential() * (1 / TOTAL_RATE);
        for (; waiting > 0 && agent_free_at[0] <= now; waiting--) {
            const int class = lines[PREMIUM].first != lines[PREMIUM].last ? PREMIUM : REGULAR;
            answer(class, lines[class].came[lines[class].first++ % RING], agent_free_at[0]);
        }
        const int class = uniform() < PREMIUM_RATE / TOTAL_RATE ? PREMIUM : REGULAR;
        sums.calls++;
        if (agent_free_at[0] <= now) {
            answer(class, now, now);
        } else if (waiting < WAITING_PLACES) {
            lines[class].came[lines[class].last++ % RING] = now;
            waiting++;
        } else {
            sums.lost++;
        }
    }
}

static void report(double length) {
    const double inside = sums.wait[PREMIUM] + sums.wait[REGULAR] + sums.talk + sums.with_specialists;
    print_measure("agents.premium.wait", sums.wait[PREMIUM] / sums.answered[PREMIUM]);
    print_measure("agents.regular.wait", sums.wait[REGULAR] / sums.answered[REGULAR]);
    print_measure("agents.loss", sums.lost / sums.calls);
    print_measure("agents.utilization", sums.talk / (AGENTS * length));
    print_measure("system.response", inside / (sums.answered[PREMIUM] + sums.answered[REGULAR]));
}
