"""An inference server that batches with a timeout, in milliseconds.

The server takes a request, and gathers more until the batch is full or `max_delay` has passed. A batch takes a fixed
time, and a little more for each request in it.
"""

from steadysim.model import Store, Tally, delay, exponential, now, parameter, start

requests_per_ms = parameter(0.2)
max_batch = parameter(8)
max_delay = parameter(5.0)
time_per_batch = parameter(16.0)
time_per_request = parameter(1.5)

# A request is the time at which it arrived.
queue: Store[float] = Store()
latency = Tally()
batch_size = Tally()


def server() -> None:
    while True:
        batch = [queue.get()]
        deadline = now() + max_delay
        while len(batch) < max_batch:
            request = queue.get(within=max(0, deadline - now()))
            if request is None:
                break
            batch.append(request)
        delay(time_per_batch + time_per_request * len(batch))
        batch_size.add(len(batch))
        for arrived in batch:
            latency.add(now() - arrived)


def clients() -> None:
    while True:
        delay(exponential(rate=requests_per_ms))
        queue.put(now())


start(server)
start(clients, arrivals=True)
