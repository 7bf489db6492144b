"""The three benchmark models in other simulators.

Each `simulate(model, duration)` runs for that much simulated time on one core, and returns the seconds
that it took and the mean number of jobs at the first station.
"""
