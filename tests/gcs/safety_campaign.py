"""Flies the safety campaigns on every core, and counts what went wrong."""

import argparse
import sys
from collections import Counter

from gcs.parallel import map_on_all_cores
from tests.gcs import experiment_flights, fault_flights

KINDS = {
    "healthy": (experiment_flights.fly_healthy, experiment_flights.failings),
    "failing": (experiment_flights.fly_failing, experiment_flights.failings),
    **dict.fromkeys(("faulty", "rough", "fault-free"), (fault_flights.fly_one, fault_flights.failings)),
}
LOW = 0.15  # m, from which a vehicle may be dropped unharmed


def fly(job):
    """`job` is a vehicle, a kind and a seed. Gives the flight's fate, and its failings."""
    flight, judge = KINDS[job[1]]
    return (fate := flight(job)), judge(fate)


def summarise(results):
    fates = [fate for fate, _ in results]
    endings = dict(Counter(fate.outcome for fate in fates).most_common())
    print(f"{fates[0].vehicle}, {len(fates)} {fates[0].kind} flights: {endings}")
    if left := [fate.outside for fate in fates if fate.outside > 0]:
        print(f"  {len(left)} left the fence, by at most {max(left):.2f} m")
    if cuts := [fate.cut_from for fate in fates if fate.cut_from is not None]:
        print(f"  {len(cuts)} motor cuts, {sum(altitude > LOW for altitude in cuts)} from above {LOW} m")
    if doomed := sum(getattr(fate, "doomed", False) for fate in fates):
        print(f"  {doomed} were ended that crash or leave the fence when nothing guards them")
    counts = dict(Counter(each for _, wrong in results for each in wrong))
    print(f"  {sum(bool(wrong) for _, wrong in results)} went wrong: {counts}")
    for fate, wrong in results:
        if wrong or getattr(fate, "doomed", False):
            print(f"    {wrong}: {fate}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("flights", nargs="+", metavar="KIND=COUNT", help=f"of {', '.join(KINDS)}")
    parser.add_argument("--vehicle", action="append", choices=fault_flights.VEHICLES)
    parser.add_argument("--first-seed", type=int, default=0)
    options, wrong = parser.parse_args(), False
    for kind, count in (each.split("=") for each in options.flights):
        for vehicle in options.vehicle or fault_flights.VEHICLES:
            seeds = range(options.first_seed, options.first_seed + int(count))
            summarise(results := map_on_all_cores(fly, [(vehicle, kind, seed) for seed in seeds]))
            wrong |= any(failings for _, failings in results)
    return wrong


if __name__ == "__main__":
    sys.exit(main())
