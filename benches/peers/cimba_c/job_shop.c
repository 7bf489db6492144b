/* benches/suite/job_shop.toml */

struct sums {
    double finished, response;
};

#include "model.h"

#define TOTAL_RATE 1.0
#define REWORK 0.05

enum {
    A1, A2, A3, A4, A5, B1, B2, B3, B4, B5, C1, C2, C3, C4, C5, D1, D2, D3, D4, D5, E1, E2, E3, E4, E5,
    F1, F2, F3, F4, F5, G1, G2, G3, G4, G5, H1, H2, H3, H4, H5, I1, I2, I3, I4, I5, J1, J2, J3, J4, J5,
    MACHINES
};

enum law { EXPONENTIAL, ERLANG_3, UNIFORM, LOG_NORMAL };

/* The parameters are the config's. The routes are the usual one, the other one and rework; the last bay has none. */
static const struct machine {
    enum law law;
    double parameters[2], usual_chance;
    int routes[3];
} SHOP[MACHINES] = {
    [A1] = {UNIFORM, {1.65, 4.95}, 0.7, {B1, B3, A1}},
    [A2] = {UNIFORM, {1.7, 5.1}, 0.7, {B2, B4, A2}},
    [A3] = {UNIFORM, {1.75, 5.25}, 0.8, {B3, B2, A3}},
    [A4] = {EXPONENTIAL, {2.3}, 0.6, {B4, B1, A4}},
    [A5] = {ERLANG_3, {2.7}, 0.7, {B5, B1, A5}},
    [B1] = {EXPONENTIAL, {2.0}, 0.6, {C1, C2, A1}},
    [B2] = {UNIFORM, {1.75, 5.25}, 0.8, {C2, C3, A2}},
    [B3] = {ERLANG_3, {3.2}, 0.8, {C3, C4, A3}},
    [B4] = {ERLANG_3, {2.7}, 0.8, {C4, C5, A4}},
    [B5] = {UNIFORM, {1.55, 4.65}, 0.8, {C5, C3, A5}},
    [C1] = {EXPONENTIAL, {3.7}, 0.7, {D1, D2, B1}},
    [C2] = {LOG_NORMAL, {2.0, 1.6}, 0.8, {D2, D4, B2}},
    [C3] = {UNIFORM, {1.5, 4.5}, 0.7, {D3, D2, B3}},
    [C4] = {LOG_NORMAL, {3.6, 2.9}, 0.7, {D4, D2, B4}},
    [C5] = {LOG_NORMAL, {3.5, 2.8}, 0.8, {D5, D2, B5}},
    [D1] = {EXPONENTIAL, {3.7}, 0.8, {E1, E4, C1}},
    [D2] = {ERLANG_3, {1.3}, 0.8, {E2, E1, C2}},
    [D3] = {EXPONENTIAL, {3.7}, 0.7, {E3, E4, C3}},
    [D4] = {UNIFORM, {1.85, 5.55}, 0.7, {E4, E2, C4}},
    [D5] = {ERLANG_3, {4.9}, 0.6, {E5, E3, C5}},
    [E1] = {EXPONENTIAL, {3.9}, 0.6, {F1, F2, D1}},
    [E2] = {EXPONENTIAL, {1.8}, 0.8, {F2, F1, D2}},
    [E3] = {ERLANG_3, {3.2}, 0.8, {F3, F5, D3}},
    [E4] = {EXPONENTIAL, {3.1}, 0.6, {F4, F2, D4}},
    [E5] = {LOG_NORMAL, {6.2, 5.0}, 0.6, {F5, F1, D5}},
    [F1] = {UNIFORM, {1.75, 5.25}, 0.6, {G1, G4, E1}},
    [F2] = {ERLANG_3, {1.3}, 0.8, {G2, G1, E2}},
    [F3] = {EXPONENTIAL, {3.6}, 0.6, {G3, G1, E3}},
    [F4] = {EXPONENTIAL, {4.2}, 0.8, {G4, G3, E4}},
    [F5] = {ERLANG_3, {8.3}, 0.7, {G5, G4, E5}},
    [G1] = {ERLANG_3, {2.0}, 0.6, {H1, H4, F1}},
    [G2] = {LOG_NORMAL, {1.5, 1.2}, 0.6, {H2, H1, F2}},
    [G3] = {LOG_NORMAL, {6.2, 5.0}, 0.8, {H3, H4, F3}},
    [G4] = {EXPONENTIAL, {2.4}, 0.7, {H4, H1, F4}},
    [G5] = {EXPONENTIAL, {8.9}, 0.6, {H5, H4, F5}},
    [H1] = {LOG_NORMAL, {2.0, 1.6}, 0.7, {I1, I2, G1}},
    [H2] = {EXPONENTIAL, {2.3}, 0.8, {I2, I1, G2}},
    [H3] = {ERLANG_3, {6.8}, 0.6, {I3, I5, G3}},
    [H4] = {UNIFORM, {1.3, 3.9}, 0.6, {I4, I1, G4}},
    [H5] = {ERLANG_3, {15.7}, 0.8, {I5, I3, G5}},
    [I1] = {EXPONENTIAL, {1.2}, 0.8, {J1, J2, H1}},
    [I2] = {EXPONENTIAL, {2.2}, 0.8, {J2, J5, H2}},
    [I3] = {EXPONENTIAL, {11.1}, 0.6, {J3, J1, H3}},
    [I4] = {EXPONENTIAL, {3.5}, 0.7, {J4, J5, H4}},
    [I5] = {ERLANG_3, {10.3}, 0.6, {J5, J2, H5}},
    [J1] = {ERLANG_3, {2.0}},
    [J2] = {LOG_NORMAL, {2.3, 1.8}},
    [J3] = {ERLANG_3, {17.6}},
    [J4] = {UNIFORM, {2.5, 7.5}},
    [J5] = {EXPONENTIAL, {5.0}},
};

static struct cmb_objectqueue *lines[MACHINES];

static void *arrivals(struct cmb_process *, void *) {
    for (;;) {
        cmb_process_hold(cmb_random_exponential(1 / TOTAL_RATE));
        put_time(lines[cmb_random_dice(A1, A5)], cmb_time());
    }
}

static inline double service(enum law law, double first, double second) {
    switch (law) {
    case EXPONENTIAL: return cmb_random_exponential(first);
    case ERLANG_3: return erlang(3, first);
    case UNIFORM: return cmb_random_uniform(first, second);
    default: return cmb_random_lognormal(first, second);
    }
}

static void *work(struct cmb_process *, void *context) {
    const struct machine *machine = context;
    const ptrdiff_t place = machine - SHOP;
    double first = machine->parameters[0], second = machine->parameters[1];
    if (machine->law == LOG_NORMAL) {
        const double variance = log_variance(first, second);
        first = log(first) - variance / 2;
        second = sqrt(variance);
    }
    for (;;) {
        const double came = take_time(lines[place]);
        cmb_process_hold(service(machine->law, first, second));
        if (place >= J1) {
            sums.finished++;
            sums.response += cmb_time() - came;
            continue;
        }
        const double lot = cmb_random();
        put_time(lines[machine->routes[(lot >= machine->usual_chance) + (lot >= 1 - REWORK)]], came);
    }
}

static void build(void) {
    for (int place = 0; place < MACHINES; place++) {
        lines[place] = new_queue(CMB_UNLIMITED);
        start(1, work, (void *)&SHOP[place]);
    }
    start(1, arrivals, NULL);
}

static void report(double length) {
    print_measure("system.response", sums.response / sums.finished);
    print_measure("system.number", sums.response / length);
}
