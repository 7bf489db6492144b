"""A service with timeouts and retries, in seconds.

A client that gets no answer in time tries again after a random pause, which doubles each time. The service cannot tell
that a client has gone, and does the work anyway. It protects itself by rejecting calls when its queue is full.
"""

from steadysim.model import Resource, Tally, delay, exponential, gamma, now, parameter, start, uniform, use, wait_for

requests_per_second = parameter(30.0)
threads = parameter(4)
queue_limit = parameter(4)
work = parameter(0.1)
timeout = parameter(0.2)
attempts = parameter(3)
backoff = parameter(0.2)

workers = Resource(threads)
latency = Tally()
failed = Tally()


def call() -> bool:
    if workers.waiting >= queue_limit:
        return False
    with use(workers):
        delay(gamma(mean=work, scv=0.5))
    return True


def request() -> None:
    began = now()
    answered = False
    for attempt in range(attempts):
        if attempt > 0:
            delay(uniform(min=0, max=backoff * 2**attempt))
        reply = wait_for(start(call), within=timeout)
        if reply is not None and reply.result:
            answered = True
            break
    latency.add(now() - began)
    failed.add(not answered)


def clients() -> None:
    while True:
        delay(exponential(rate=requests_per_second))
        start(request)


start(clients, arrivals=True)
