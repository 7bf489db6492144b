/* Outside programs for the tests. The argument picks one. */

#define _POSIX_C_SOURCE 200809L
#include <signal.h>

#include "steadysim.h"

static void count(void) {
    steadysim_output *output = steadysim_open(1);
    puts("This must not pass for a record.");
    fflush(stdout);
    for (double value = 0;; value++) steadysim_write(output, &value);
}

static void laws(void) {
    steadysim_stream first = steadysim_stream_for(0), second = steadysim_stream_for(1);
    steadysim_stream third = steadysim_stream_for(2);
    steadysim_output *output = steadysim_open(4);
    for (;;) {
        double record[4];
        record[0] = steadysim_normal(&first, 0, 1);
        record[1] = steadysim_exponential(&third, 1e9);
        record[2] = ceil(6 * steadysim_uniform(&third));
        record[3] = record[0] * steadysim_normal(&second, 0, 1);
        steadysim_write(output, record);
    }
}

/* Prints how many signals are ignored or blocked. */
static void signals(void) {
    int spoilt = 0;
    sigset_t blocked;
    sigprocmask(SIG_BLOCK, NULL, &blocked);
    for (int number = 1; number <= SIGRTMAX; number++) {
        struct sigaction action;
        if (sigaction(number, NULL, &action) == 0)
            spoilt += action.sa_handler == SIG_IGN || sigismember(&blocked, number) == 1;
    }
    printf("%d\n", spoilt);
}

/* M/M/1 at load 0.5, in which "none", "services" or "all" of the streams are the same in every replication. */
static void waits(const char *shared) {
    steadysim_stream arrivals = steadysim_stream_for(0), services = steadysim_stream_for(1);
    steadysim_output *output = steadysim_open(1);
    setenv("STEADYSIM_SEED", "0", 1);
    setenv("STEADYSIM_REPLICATION", "0", 1);
    if (strcmp(shared, "none") != 0) services = steadysim_stream_for(1);
    if (strcmp(shared, "all") == 0) arrivals = steadysim_stream_for(0);
    for (double wait = 0;;) {
        steadysim_write(output, &wait);
        wait = fmax(0, wait + steadysim_exponential(&services, 1) - steadysim_exponential(&arrivals, 2));
    }
}

int main(int argc, char **argv) {
    const char *name = argv[argc - 1];
    if (strcmp(name, "count") == 0) count();
    else if (strcmp(name, "laws") == 0) laws();
    else if (strcmp(name, "signals") == 0) signals();
    else waits(name);
    return 0;
}
