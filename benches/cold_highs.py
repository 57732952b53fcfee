"""Prints the median CPU seconds that HiGHS takes to solve an exported dispatch, with no warm start.

The arguments are the LP file and the number of solves. The model is loaded before the clock starts.
"""

import statistics
import sys
import time

import highspy


def quiet_solver() -> highspy.Highs:
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", 1)
    return solver


def without_rules(path: str) -> highspy.HighsLp:
    """Reads the model, and removes its binary variables and the either-or constraints that use them."""
    solver = quiet_solver()
    solver.readModel(path)
    whole = solver.getLp()
    rules = [row for row, name in enumerate(whole.row_names_) if name.startswith("rule.")]
    modes = [column for column, name in enumerate(whole.col_names_) if name.startswith("mode.")]
    solver.deleteRows(len(rules), rules)
    solver.deleteCols(len(modes), modes)
    linear = solver.getLp()
    linear.integrality_ = []
    return linear


def seconds(problem: highspy.HighsLp) -> float:
    solver = quiet_solver()
    solver.passModel(problem)
    start = time.process_time()
    solver.run()
    taken = time.process_time() - start
    assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return taken


if __name__ == "__main__":
    dispatch = without_rules(sys.argv[1])
    print(statistics.median(seconds(dispatch) for _ in range(int(sys.argv[2]))))
