/* The loop of examples/c/model.c with no steadysim: it keeps two sums of its own, and writes nothing until the end. */

#include "steadysim.h"

#define MEAN_GAP 1.25
#define MEAN_SERVICE 1.0
#define ROOM 65536

static double arrival_times[ROOM];

int main(int argc, char **argv) {
    steadysim_stream arrivals = steadysim_stream_for(0);
    steadysim_stream services = steadysim_stream_for(1);

    double now = 0, waits = 0, area = 0;
    double next_arrival = steadysim_exponential(&arrivals, MEAN_GAP), next_departure = INFINITY;
    uint64_t arrived = 0;
    int number = 0;

    for (long events = atol(argv[argc - 1]); events > 0; events--) {
        if (next_arrival < next_departure) {
            if (number == ROOM) steadysim_fail("the queue is full");
            area += number * (next_arrival - now);
            now = next_arrival;
            next_arrival = now + steadysim_exponential(&arrivals, MEAN_GAP);
            arrival_times[arrived++ % ROOM] = now;
            if (++number == 1) next_departure = now + steadysim_exponential(&services, MEAN_SERVICE);
        } else {
            area += number * (next_departure - now);
            now = next_departure;
            next_departure = INFINITY;
            if (--number > 0) {
                waits += now - arrival_times[(arrived - (uint64_t)number) % ROOM];
                next_departure = now + steadysim_exponential(&services, MEAN_SERVICE);
            }
        }
    }
    printf("%g %g\n", waits / (double)arrived, area / now);
    return 0;
}
