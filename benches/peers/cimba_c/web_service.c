/* configs/web_service.toml
 *
 * Cimba has no processor sharing, so those stations are written with its events. */

enum { PAGE, REPORT, CLASSES };

struct sums {
    double finished[CLASSES], response[CLASSES], app1_work, queries, db_work, db_wait;
};

#include "model.h"

#include "cmi_mempool.h"

#define PAGE_RATE 0.2
#define TOTAL_RATE 0.205
#define APP_SERVERS 2
#define PAGE_TO_DB 0.8
#define DB_SERVERS 4
#define MEAN_QUERY 7.0
#define QUERY_SCV 4.0
#define MOST_SHARING 1024
#define JOBS_PER_CHUNK 128

static const double ANOTHER_QUERY[CLASSES] = {0.5, 0.9};

struct job {
    double came, queued;
    int class;
};

/* `clock` is the service that a job present from the start would have had. The jobs are sorted by the reading at which
 * they end, latest first. One event stands for the next end, and is moved when a job comes. */
struct shared {
    double servers, clock, since;
    void (*send_on)(struct job *);
    uint64_t next_end;
    int present;
    struct {
        double end;
        struct job *job;
    } jobs[MOST_SHARING];
};

static CMB_THREAD_LOCAL struct cmi_mempool job_pool = CMI_MEMPOOL_STATIC_INIT(sizeof(struct job), JOBS_PER_CHUNK);
static struct shared web, app1, app2;
static struct cmb_objectqueue *queries;

static double slowdown(const struct shared *station) {
    return station->present > station->servers ? station->present / station->servers : 1.0;
}

static double time_of_next_end(const struct shared *station) {
    const double left = station->jobs[station->present - 1].end - station->clock;
    return cmb_time() + (left > 0 ? left : 0) * slowdown(station);
}

static void finish(void *subject, void *) {
    struct shared *station = subject;
    station->present--;
    station->clock = station->jobs[station->present].end;
    station->since = cmb_time();
    if (station->present) station->next_end = cmb_event_schedule(finish, station, NULL, time_of_next_end(station), 0);
    station->send_on(station->jobs[station->present].job);
}

static void admit(struct shared *station, struct job *job, double work) {
    if (station->present == MOST_SHARING) abort();
    station->clock += (cmb_time() - station->since) / slowdown(station);
    station->since = cmb_time();
    const double end = station->clock + work;
    int place = station->present++;
    for (; place > 0 && station->jobs[place - 1].end < end; place--) station->jobs[place] = station->jobs[place - 1];
    station->jobs[place].end = end;
    station->jobs[place].job = job;
    if (station->present > 1) cmb_event_reschedule(station->next_end, time_of_next_end(station));
    else station->next_end = cmb_event_schedule(finish, station, NULL, time_of_next_end(station), 0);
}

static void query_or_leave(struct job *job, bool has_query) {
    if (has_query) {
        job->queued = cmb_time();
        cmb_objectqueue_put(queries, job);
        return;
    }
    sums.finished[job->class]++;
    sums.response[job->class] += cmb_time() - job->came;
    cmi_mempool_free(&job_pool, job);
}

static void after_web(struct job *job) {
    const double work = job->class == PAGE ? LOGNORMAL(12.0, 10.0) : LOGNORMAL(80.0, 40.0);
    const bool to_first = app1.present == app2.present ? cmb_random_flip() : app1.present < app2.present;
    if (to_first) sums.app1_work += work;
    admit(to_first ? &app1 : &app2, job, work);
}

static void after_app(struct job *job) {
    query_or_leave(job, job->class == REPORT || cmb_random_bernoulli(PAGE_TO_DB));
}

static void *requests(struct cmb_process *, void *) {
    for (;;) {
        cmb_process_hold(cmb_random_exponential(1 / TOTAL_RATE));
        struct job *job = cmi_mempool_alloc(&job_pool);
        job->came = cmb_time();
        job->class = cmb_random_bernoulli(PAGE_RATE / TOTAL_RATE) ? PAGE : REPORT;
        admit(&web, job, erlang(2, 2.0));
    }
}

/* The two phases have equal shares of the mean. */
static double query_time(void) {
    const double quick = (1 + sqrt((QUERY_SCV - 1) / (QUERY_SCV + 1))) / 2;
    return cmb_random_exponential(cmb_random_bernoulli(quick) ? MEAN_QUERY / 2 / quick : MEAN_QUERY / 2 / (1 - quick));
}

static void *database(struct cmb_process *, void *) {
    for (;;) {
        struct job *job = take(queries);
        const double work = query_time();
        sums.queries++;
        sums.db_wait += cmb_time() - job->queued;
        sums.db_work += work;
        cmb_process_hold(work);
        query_or_leave(job, cmb_random_bernoulli(ANOTHER_QUERY[job->class]));
    }
}

static void build(void) {
    web.servers = 1;
    web.send_on = after_web;
    app1.servers = app2.servers = APP_SERVERS;
    app1.send_on = app2.send_on = after_app;
    queries = new_queue(CMB_UNLIMITED);
    start(1, requests, NULL);
    start(DB_SERVERS, database, NULL);
}

static void report(double length) {
    print_measure("system.page.response", sums.response[PAGE] / sums.finished[PAGE]);
    print_measure("system.report.response", sums.response[REPORT] / sums.finished[REPORT]);
    print_measure("app1.utilization", sums.app1_work / (APP_SERVERS * length));
    print_measure("db.utilization", sums.db_work / (DB_SERVERS * length));
    print_measure("db.wait", sums.db_wait / sums.queries);
}
