"""M/M/2 at load 0.5 in Ciw, as a `command` model. The exact mean response time is 4/3."""

import itertools
import os

import ciw

TIME_BETWEEN_REPORTS = 500

if __name__ == "__main__":
    ciw.seed(int(os.environ["STEADYSIM_SEED"]))
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(rate=1.0)],
        service_distributions=[ciw.dists.Exponential(rate=1.0)],
        number_of_servers=[2],
    )
    simulation = ciw.Simulation(network)
    for report in itertools.count(1):
        simulation.simulate_until_max_time(report * TIME_BETWEEN_REPORTS)
        departed = simulation.nodes[-1].all_individuals
        for individual in departed:
            record = individual.data_records[0]
            print(record.waiting_time + record.service_time)
        # Ciw keeps every customer otherwise.
        departed.clear()
