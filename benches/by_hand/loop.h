/* What the loops share. Usage of each: LOOP SEED WARMUP LENGTH. It prints a measure and its value on each line.
 *
 * A loop defines `struct sums` before it includes this file, and then `run_until` and `report`. */

#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define LAYERS 256
/* Where the tail of each ziggurat begins, and the area of one of its layers. */
#define EXPONENTIAL_EDGE 7.69711747013105
#define EXPONENTIAL_AREA 3.949659822581557e-3
#define NORMAL_EDGE 3.654152885361009
#define NORMAL_AREA 4.928673233974658e-3

static struct sums sums;

static void run_until(double end);
static void report(double length);

static inline void print_measure(const char *name, double value) { printf("%s %.10g\n", name, value); }

static uint64_t state[4];

static inline uint64_t rotate(uint64_t bits, int by) { return bits << by | bits >> (64 - by); }

/* xoshiro256++ */
static inline uint64_t next_bits(void) {
    const uint64_t bits = rotate(state[0] + state[3], 23) + state[0], shifted = state[1] << 17;
    state[2] ^= state[0];
    state[3] ^= state[1];
    state[1] ^= state[2];
    state[0] ^= state[3];
    state[2] ^= shifted;
    state[3] = rotate(state[3], 45);
    return bits;
}

/* SplitMix64 spreads a small seed over the whole state. */
static void set_seed(uint64_t seed) {
    for (int word = 0; word < 4; word++) {
        uint64_t bits = seed += 0x9e3779b97f4a7c15;
        bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
        bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
        state[word] = bits ^ bits >> 31;
    }
}

static inline double fraction(uint64_t bits) { return (double)(int64_t)(bits >> 11) * 0x1p-53; }

static inline double uniform(void) { return fraction(next_bits()); }

/* The layers' widths fall from the base, which holds the tail, to 0 at the top. */
static struct ziggurat {
    double width[LAYERS + 1], height[LAYERS + 1];
} exponentials, normals;

/* For the density exp(-x^power / power). */
static inline void stack_layers(struct ziggurat *own, double power, double edge, double area) {
    own->width[1] = edge;
    own->height[1] = exp(-pow(edge, power) / power);
    own->width[0] = area / own->height[1];
    for (int layer = 2; layer < LAYERS; layer++) {
        own->height[layer] = own->height[layer - 1] + area / own->width[layer - 1];
        own->width[layer] = pow(-power * log(own->height[layer]), 1 / power);
    }
    own->height[LAYERS] = 1;
}

static inline double height_in(const struct ziggurat *own, int layer) {
    return own->height[layer] + uniform() * (own->height[layer + 1] - own->height[layer]);
}

static inline double exponential(void) {
    for (;;) {
        const uint64_t bits = next_bits();
        const int layer = bits % LAYERS;
        const double x = fraction(bits) * exponentials.width[layer];
        if (x < exponentials.width[layer + 1]) return x;
        if (layer == 0) return EXPONENTIAL_EDGE - log(1 - uniform());
        if (height_in(&exponentials, layer) < exp(-x)) return x;
    }
}

static double normal_tail(void) {
    for (;;) {
        const double beyond = exponential() / NORMAL_EDGE;
        if (2 * exponential() > beyond * beyond) return NORMAL_EDGE + beyond;
    }
}

static inline double normal(void) {
    for (;;) {
        const uint64_t bits = next_bits();
        const int layer = bits % LAYERS;
        const double x = (2 * fraction(bits) - 1) * normals.width[layer];
        if (fabs(x) < normals.width[layer + 1]) return x;
        if (layer == 0) return copysign(normal_tail(), x);
        if (height_in(&normals, layer) < exp(-x * x / 2)) return x;
    }
}

/* The compiler works out the parameters of the logarithm, since the mean and sd are constants. */
#define LOG_VARIANCE(mean, sd) log(1 + (sd) * (sd) / ((mean) * (mean)))
#define LOGNORMAL(mean, sd) exp(log(mean) - LOG_VARIANCE(mean, sd) / 2 + sqrt(LOG_VARIANCE(mean, sd)) * normal())

/* Kiefer and Wolfowitz's step: the first of the sorted times at which the servers are free gives way to a later one.
 * It has no branch and takes whole vectors, so it beats a heap even for a hundred servers. */
static inline void replace_first(double *free_at, int servers, double time) {
    for (int place = 0; place < servers; place++) {
        const double capped = free_at[place + 1] < time ? free_at[place + 1] : time;
        free_at[place] = free_at[place] > capped ? free_at[place] : capped;
    }
}

int main(int argc, char **argv) {
    if (argc != 4) {
        fprintf(stderr, "usage: %s SEED WARMUP LENGTH\n", argv[0]);
        return EXIT_FAILURE;
    }
    const double warmup = atof(argv[2]), length = atof(argv[3]);
    set_seed(strtoull(argv[1], NULL, 10));
    stack_layers(&exponentials, 1, EXPONENTIAL_EDGE, EXPONENTIAL_AREA);
    stack_layers(&normals, 2, NORMAL_EDGE, NORMAL_AREA);
    run_until(warmup);
    memset(&sums, 0, sizeof sums);
    run_until(warmup + length);
    report(length);
    return EXIT_SUCCESS;
}
