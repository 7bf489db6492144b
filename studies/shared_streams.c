/* Outside programs for shared_streams.py. Usage: shared_streams MODEL SHARED
 * SHARED names the streams that replications have in common: none, arrivals, services, all, or four (seeds in all). */

#include "steadysim.h"

static steadysim_stream arrivals, services;
static steadysim_output *output;

static void put(double value) { steadysim_write(output, &value); }

static void lindley(double load, double wait, int is_pareto) {
    for (;;) {
        put(wait);
        double service = is_pareto ? 0.6 * pow(steadysim_uniform(&services), -0.4) : steadysim_exponential(&services, 1);
        wait = fmax(0, wait + service - steadysim_exponential(&arrivals, 1 / load));
    }
}

/* M/M/1 with room for so many. It reports the number of jobs at each event, or else whether each arrival is lost. */
static void events(double load, int room, int reports_losses) {
    double to_arrival = steadysim_exponential(&arrivals, 1 / load), to_departure = INFINITY;
    for (int number = 0;;) {
        if (to_arrival < to_departure) {
            if (reports_losses) put(number == room);
            to_departure = number ? to_departure - to_arrival : steadysim_exponential(&services, 1);
            to_arrival = steadysim_exponential(&arrivals, 1 / load);
            number += number < room;
        } else {
            to_arrival -= to_departure;
            to_departure = --number ? steadysim_exponential(&services, 1) : INFINITY;
        }
        if (!reports_losses) put(number);
    }
}

/* The backlog after each step, where the mean of the arriving work is high in the first third of each day. */
static void schedule(int steps_a_day, int has_weekends) {
    double backlog = 0;
    for (long step = 0;; step++) {
        int is_busy = step % steps_a_day < steps_a_day / 3 && !(has_weekends && step / steps_a_day % 7 >= 5);
        backlog += steadysim_exponential(&arrivals, is_busy ? 1.5 : 0.3) - steadysim_exponential(&services, 1);
        backlog = fmax(0, backlog);
        put(backlog);
    }
}

int main(int argc, char **argv) {
    if (argc != 3) steadysim_fail("usage: shared_streams MODEL SHARED");
    const char *model = argv[1], *shared = argv[2];
    int are_all = !strcmp(shared, "all") || !strcmp(shared, "four");
    char seed[2] = {strcmp(shared, "four") ? '0' : (char)('0' + atol(getenv("STEADYSIM_SEED")) % 4), 0};
    arrivals = steadysim_stream_for(0);
    services = steadysim_stream_for(1);
    setenv("STEADYSIM_SEED", seed, 1);
    setenv("STEADYSIM_REPLICATION", "0", 1);
    if (are_all || !strcmp(shared, "arrivals")) arrivals = steadysim_stream_for(0);
    if (are_all || !strcmp(shared, "services")) services = steadysim_stream_for(1);
    output = steadysim_open(1);

    if (!strcmp(model, "light")) lindley(0.5, 0, 0);
    if (!strcmp(model, "heavy")) lindley(0.95, 0, 0);
    if (!strcmp(model, "draining")) lindley(0.5, 600, 0);
    if (!strcmp(model, "pareto")) lindley(0.7, 0, 1);
    if (!strcmp(model, "number")) events(0.8, 1000000, 0);
    if (!strcmp(model, "losses")) events(0.8, 10, 1);
    if (!strcmp(model, "hours")) schedule(24, 1);
    if (!strcmp(model, "minutes")) schedule(1440, 0);
    steadysim_fail("there is no such model");
}
