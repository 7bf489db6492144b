/* steadysim.h: random streams and output for a simulator that steadysim runs. For C99 and C++, on POSIX systems.
 *
 *     steadysim_stream arrivals = steadysim_stream_for(0);
 *     steadysim_output *output = steadysim_open(1);
 *     for (;;) {
 *         double gap = steadysim_exponential(&arrivals, 2.0);
 *         steadysim_write(output, &gap);
 *     }
 *
 * Link with -lm. Run by hand, the program prints its records as text. */

#ifndef STEADYSIM_H
#define STEADYSIM_H

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <sys/uio.h>
#include <unistd.h>

#ifdef __linux__
#include <sys/syscall.h>
#ifndef __cplusplus
long syscall(long, ...); /* Strict C hides its declaration. */
#endif
#endif

/* In a record, for a measure that the record does not observe. */
#define STEADYSIM_NONE ((double)NAN)

/* Ends the run. steadysim shows the message. */
static inline void steadysim_fail(const char *message) {
    fprintf(stderr, "%s\n", message);
    exit(1);
}

static inline uint64_t steadysim_variable_(const char *name, uint64_t otherwise) {
    const char *text = getenv(name);
    return text ? strtoull(text, NULL, 10) : otherwise;
}

/* ---- Random numbers ---- */

/* The state of xoshiro256++ (Blackman and Vigna 2021). */
typedef struct {
    uint64_t words[4];
} steadysim_stream;

/* One step of SplitMix64, which maps 64 bits to 64 others, one to one. */
static inline uint64_t steadysim_mix_(uint64_t bits) {
    bits += 0x9e3779b97f4a7c15u;
    bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9u;
    bits = (bits ^ (bits >> 27)) * 0x94d049bb133111ebu;
    return bits ^ (bits >> 31);
}

/* The stream of one source of randomness in this replication. Give each source a number of its own.
 * Every seed, replication and source starts at another, scattered place in a period of 2^256 - 1. */
static inline steadysim_stream steadysim_stream_for(uint64_t source) {
    uint64_t seed = steadysim_variable_("STEADYSIM_SEED", 1);
    uint64_t key = steadysim_mix_((seed << 32) ^ steadysim_variable_("STEADYSIM_REPLICATION", 0));
    steadysim_stream stream;
    stream.words[0] = steadysim_mix_(key ^ steadysim_mix_(source));
    stream.words[1] = steadysim_mix_(stream.words[0] + key);
    stream.words[2] = steadysim_mix_(stream.words[1] + source);
    stream.words[3] = steadysim_mix_(stream.words[2] + key);
    return stream;
}

static inline uint64_t steadysim_rotate_(uint64_t bits, int places) {
    return (bits << places) | (bits >> (64 - places));
}

/* 64 random bits. */
static inline uint64_t steadysim_bits(steadysim_stream *stream) {
    uint64_t *words = stream->words;
    uint64_t result = steadysim_rotate_(words[0] + words[3], 23) + words[0];
    uint64_t shifted = words[1] << 17;
    words[2] ^= words[0];
    words[3] ^= words[1];
    words[1] ^= words[2];
    words[0] ^= words[3];
    words[2] ^= shifted;
    words[3] = steadysim_rotate_(words[3], 45);
    return result;
}

/* Strictly between 0 and 1. */
static inline double steadysim_uniform(steadysim_stream *stream) {
    return ((double)(int64_t)(steadysim_bits(stream) >> 12) + 0.5) / 4503599627370496.0;
}

static inline double steadysim_exponential(steadysim_stream *stream, double mean) {
    return -mean * log(steadysim_uniform(stream));
}

/* By the method of Box and Muller. */
static inline double steadysim_normal(steadysim_stream *stream, double mean, double sd) {
    double radius = sqrt(steadysim_exponential(stream, 2.0));
    return mean + sd * radius * cos(6.283185307179586 * steadysim_uniform(stream));
}

/* ---- Output ---- */

enum {
    /* In numbers. Records are sent in batches, which grow to this size while they fill quickly. */
    STEADYSIM_LARGEST_BATCH_ = 30000,
    /* In microseconds. A batch that takes longer to fill is made smaller, so a slow model is still heard from. */
    STEADYSIM_BATCH_TIME_ = 100000,
    /* In bytes. Linux can lend memory to a pipe, which saves a copy. The buffer is larger than this and two
     * batches, so whatever is overwritten has left the pipe. */
    STEADYSIM_PIPE_SIZE_ = 262144,
    STEADYSIM_BUFFER_ = 122880,
    /* F_SETPIPE_SZ, which only GNU C names. */
    STEADYSIM_SET_PIPE_SIZE_ = 1031
};

typedef struct {
    double *next, *batch_start, *batch_end;
    size_t columns, batch_records;
    int descriptor, is_text, may_lend, lends;
    struct timeval last_sent;
    double buffer[STEADYSIM_BUFFER_];
} steadysim_output;

/* Call it once, before anything is printed. `columns` is the number of values in a record: the clock if the config
 * has model.over_time, and then model.measures. From now on, whatever the program prints goes to stderr. */
static inline steadysim_output *steadysim_open(size_t columns) {
    const char *format = getenv("STEADYSIM_FORMAT");
    unsigned long expected = (unsigned long)steadysim_variable_("STEADYSIM_COLUMNS", columns);
    steadysim_output *output = (steadysim_output *)calloc(1, sizeof *output);
    struct stat status;
    if (columns != expected) {
        fprintf(stderr, "the program writes %lu numbers in a record, and the config expects %lu\n",
                (unsigned long)columns, expected);
        steadysim_fail("a record has the clock if there is a model.over_time, and then model.measures");
    }
    if (columns < 1 || columns > STEADYSIM_LARGEST_BATCH_) steadysim_fail("a record holds 1 to 30,000 numbers");
    if (!output) steadysim_fail("there is no memory for the output");
    output->descriptor = dup(STDOUT_FILENO);
    if (output->descriptor < 0 || fstat(output->descriptor, &status) != 0 || dup2(STDERR_FILENO, STDOUT_FILENO) < 0)
        steadysim_fail("stdout or stderr is closed");
    output->columns = columns;
    output->is_text = !format || strcmp(format, "binary") != 0;
    /* Another reader might pass the lent memory on, and not copy it. */
    output->may_lend = S_ISFIFO(status.st_mode) && (uint64_t)status.st_ino == steadysim_variable_("STEADYSIM_PIPE", 0);
    output->batch_records = 1;
    output->next = output->batch_start = output->buffer;
    output->batch_end = output->buffer + columns;
    gettimeofday(&output->last_sent, NULL);
    return output;
}

static inline void steadysim_send_(steadysim_output *output, void *bytes, size_t size) {
    struct iovec rest;
    rest.iov_base = bytes;
    rest.iov_len = size;
    while (rest.iov_len > 0) {
        long sent = -1;
#ifdef __linux__
        if (output->lends) sent = syscall(SYS_vmsplice, (long)output->descriptor, &rest, 1L, 0L);
#endif
        if (sent < 0) sent = (long)write(output->descriptor, rest.iov_base, rest.iov_len);
        if (sent < 0 && errno == EINTR) continue;
        if (sent < 0) exit(errno == EPIPE ? 0 : 1);
        rest.iov_base = (char *)rest.iov_base + sent;
        rest.iov_len -= (size_t)sent;
    }
}

static inline void steadysim_send_text_(steadysim_output *output, const double *values, size_t count) {
    enum { LONGEST_NUMBER = 32 };
    char text[4096];
    size_t length = 0, index;
    for (index = 0; index < count; index++) {
        char after = (index + 1) % output->columns == 0 ? '\n' : ' ';
        length += (size_t)(isnan(values[index]) ? snprintf(text + length, LONGEST_NUMBER, "-%c", after)
                                                : snprintf(text + length, LONGEST_NUMBER, "%.17g%c", values[index], after));
        if (length + LONGEST_NUMBER > sizeof text || index + 1 == count) {
            steadysim_send_(output, text, length);
            length = 0;
        }
    }
}

static inline void steadysim_resize_batch_(steadysim_output *output) {
    size_t most = STEADYSIM_LARGEST_BATCH_ / output->columns;
    struct timeval now;
    double waited;
    gettimeofday(&now, NULL);
    waited = 1e6 * (double)(now.tv_sec - output->last_sent.tv_sec) + (double)(now.tv_usec - output->last_sent.tv_usec);
    output->last_sent = now;
    if (waited > (double)STEADYSIM_BATCH_TIME_) {
        output->batch_records = (output->batch_records + 1) / 2;
    } else if (2 * output->batch_records < most) {
        output->batch_records *= 2;
    } else {
        output->batch_records = most;
#ifdef __linux__
        if (output->may_lend && !output->is_text)
            output->lends = fcntl(output->descriptor, STEADYSIM_SET_PIPE_SIZE_, STEADYSIM_PIPE_SIZE_) == STEADYSIM_PIPE_SIZE_;
        output->may_lend = 0;
#endif
    }
}

/* Sends the records that are waiting. It is needed only before a long pause. */
static inline void steadysim_flush(steadysim_output *output) {
    size_t count = (size_t)(output->next - output->batch_start);
    if (output->is_text)
        steadysim_send_text_(output, output->batch_start, count);
    else
        steadysim_send_(output, output->batch_start, count * sizeof(double));
    steadysim_resize_batch_(output);
    if (!output->lends || output->buffer + STEADYSIM_BUFFER_ - output->next < STEADYSIM_LARGEST_BATCH_)
        output->next = output->buffer;
    output->batch_start = output->next;
    output->batch_end = output->next + output->batch_records * output->columns;
}

/* Writes one record, from as many numbers as steadysim_open was told. Only one thread may write. */
static inline void steadysim_write(steadysim_output *output, const double *record) {
    double *next = output->next;
    size_t columns = output->columns;
#ifdef __GNUC__
    /* Where the compiler can see the size of the record, the copy takes a few instructions and no call. */
    size_t size = __builtin_object_size(record, 2);
    if (size == columns * sizeof(double))
        memcpy(next, record, size);
    else
#endif
        memmove(next, record, columns * sizeof(double));
    output->next = next + columns;
    if (output->next == output->batch_end) steadysim_flush(output);
}

#endif
