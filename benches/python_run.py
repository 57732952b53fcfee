"""Prints the median seconds by the clock of running a built-in case and reading its cost."""

import statistics
import sys
import timeit
import warnings

import elastihub

warnings.simplefilter("ignore", elastihub.ElastihubWarning)
case = elastihub.Case(sys.argv[1])
print(statistics.median(timeit.repeat(lambda: case.run().summary["hub_cost"], number=1, repeat=int(sys.argv[2]))))
