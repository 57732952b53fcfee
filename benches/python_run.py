"""Prints the median wall time, in seconds, of running a built-in case and reading its cost.

The arguments are the name of the case and the number of runs.
"""

import statistics
import sys
import timeit
import warnings

import elastihub

warnings.simplefilter("ignore", elastihub.ElastihubWarning)
case = elastihub.Case(sys.argv[1])
print(statistics.median(timeit.repeat(lambda: case.run().summary["hub_cost"], number=1, repeat=int(sys.argv[2]))))
