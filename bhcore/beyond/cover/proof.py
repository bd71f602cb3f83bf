"""Branch and bound by HiGHS, which settles what the prices leave open."""

import math

import highspy
import numpy as np

from bhcore.beyond.cover.bound import SAFETY
from bhcore.beyond.cover.sets import Problem
from bhcore.budget import Budget
from bhcore.values import BoolArray

OPTIONS: dict[str, bool | int | float] = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 0.0,
    # The local search has done the heuristics' job, and they cannot be interrupted.
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


def prove(problem: Problem, known: int, budget: Budget) -> tuple[int, BoolArray | None]:
    """A lower bound given a cover of `known` disks, and a smaller cover if one turns up.

    The bound is the optimum unless time runs out.
    """
    disks, points = problem.shape
    solver = highspy.Highs()
    limits = {"time_limit": budget.left_s, "objective_bound": known - 0.5}
    for name, value in (OPTIONS | limits).items():
        solver.setOptionValue(name, value)
    starts, items = problem.disks
    none = np.zeros(0, np.int32)
    solver.addRows(points, np.ones(points), np.full(points, np.inf), 0, none, none, np.zeros(0))
    ones = np.ones(disks)
    solver.addCols(disks, ones, 0 * ones, ones, len(items), starts[:-1], items, np.ones(len(items)))
    solver.changeColsIntegrality(disks, np.arange(disks), np.ones(disks, np.uint8))
    # Python sees Ctrl-C only while it runs, so have the solver call it now and then.
    solver.cbMipInterrupt.subscribe(lambda event: None)
    if solver.run() == highspy.HighsStatus.kError:
        # HiGHS has one pool of threads, and refuses to run if another caller sized it otherwise.
        solver.setOptionValue("threads", 0)
        solver.run()

    status, info = solver.getModelStatus(), solver.getInfo()
    chosen = np.array(solver.getSolution().col_value) > 0.5
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible and chosen.sum() < known
    smaller = chosen if found else None
    if status == highspy.HighsModelStatus.kTimeLimit:
        budget.cut_short = True
        return math.ceil(min(max(info.mip_dual_bound, 0), known) - SAFETY), smaller
    if status.name not in ("kOptimal", "kInfeasible", "kObjectiveBound"):
        raise RuntimeError(f"HiGHS failed on a set cover: {solver.modelStatusToString(status)}")
    return int(chosen.sum()) if found else known, smaller
