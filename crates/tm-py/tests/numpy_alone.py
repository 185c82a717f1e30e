"""The main job with arrays alone. It is a script, to run where nothing but NumPy is installed."""

import sys

import numpy as np
import trafficmatrix as tm

weights = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]])
# These follow the gravity model, so the loads give them back.
demands = np.array([[1, 2, 6], [2, 4, 12], [1, 2, 6]])
loads = tm.simulate(weights, demands)
assert dict(zip(loads.rows[:4], loads.array[0], strict=False)) == {
    "0->1": 8,
    "1->0": 3,
    "1->2": 18,
    "2->1": 3,
}
found = tm.estimate(weights, loads.array[0])
np.testing.assert_allclose(found.array[0], demands, atol=1e-3)
assert tm.score(demands, found, topology=weights).nmae < 1e-4
assert "<html" in found.report
assert not {"pandas", "scipy", "networkx"} & sys.modules.keys()
print(found)
