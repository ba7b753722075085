"""The value of each holding of debt, of tax benefits and of bankruptcy costs, by the cheaper of two ways."""

from dataclasses import replace

import numpy as np

from sdpcredit.arrays import Floats
from sdpcredit.sdp import forward
from sdpcredit.sdp.backward import Backward
from sdpcredit.sdp.equity import Equity
from sdpcredit.sdp.holdings import holding_values
from sdpcredit.sdp.motion import Motion

FORWARD_COST = 16  # a forward pass takes about as long as so many holdings in the backward one


def claim_values(equity: Equity, log_assets: Floats) -> Floats:
    """One row for each holding, then tax benefits and bankruptcy costs, at each of the problem's dates."""
    problem, flows = equity.problem, equity.problem.flows
    motion = Motion(equity, problem.rate - problem.payout)
    if len(flows.holdings) <= FORWARD_COST * len(log_assets) or not forward.applies(motion):
        return Backward(problem, motion).values(log_assets)
    classes, after = Backward(replace(problem, flows=flows.by_class), motion), dict[int, Floats]()
    values = classes.values(log_assets, after)
    split = [holding_values(flows, classes, after, date, z, values[:-2, date]) for date, z in enumerate(log_assets)]
    return np.vstack([np.transpose(split), values[-2:]])
