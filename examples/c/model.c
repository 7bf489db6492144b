/* An M/M/1 queue at load 0.8, for steadysim. Build it with: cc -O2 -o model model.c -lm */

#include "steadysim.h"

#define MEAN_GAP 1.25
#define MEAN_SERVICE 1.0
#define ROOM 65536

static double arrival_times[ROOM];

int main(void) {
    steadysim_stream arrivals = steadysim_stream_for(0);
    steadysim_stream services = steadysim_stream_for(1);
    steadysim_output *output = steadysim_open(3);

    double now = 0, wait = STEADYSIM_NONE;
    double next_arrival = steadysim_exponential(&arrivals, MEAN_GAP), next_departure = INFINITY;
    uint64_t arrived = 0;
    int number = 0;

    /* steadysim ends the program when it has enough. */
    for (;;) {
        /* The clock, and then model.measures: the wait of a job whose service starts now, and the jobs from now on. */
        double record[3] = {now, wait, (double)number};
        steadysim_write(output, record);

        wait = STEADYSIM_NONE;
        if (next_arrival < next_departure) {
            if (number == ROOM) steadysim_fail("the queue is full");
            now = next_arrival;
            next_arrival = now + steadysim_exponential(&arrivals, MEAN_GAP);
            arrival_times[arrived++ % ROOM] = now;
            if (++number == 1) {
                wait = 0;
                next_departure = now + steadysim_exponential(&services, MEAN_SERVICE);
            }
        } else {
            now = next_departure;
            next_departure = INFINITY;
            if (--number > 0) {
                wait = now - arrival_times[(arrived - (uint64_t)number) % ROOM];
                next_departure = now + steadysim_exponential(&services, MEAN_SERVICE);
            }
        }
    }
}
