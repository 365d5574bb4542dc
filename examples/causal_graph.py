"""Learn a causal graph by causal-learn's PC algorithm, with srcov as its test of conditional independence.

The data come from  age → dose,  age → weight,  dose → response ← weight,  where age acts along curves.
"""

import numpy as np
from causallearn.search.ConstraintBased.PC import pc
from causallearn.utils.cit import CIT_Base, register_ci_test

import srcov


class RankTest(CIT_Base):
    """PC asks about columns by their positions. With no covariates, `given` has no columns, and the test is plain."""

    method = "srcov"

    def __call__(self, x: int, y: int, condition_set: tuple[int, ...] = ()) -> float:
        given = self.data[:, list(condition_set)]
        return srcov.independence_test("tau_star", self.data[:, x], self.data[:, y], given=given, rng=0).pvalue


register_ci_test("srcov", RankTest)

rng = np.random.default_rng(0)
age, *noise = rng.normal(size=(4, 500))
dose = age**2 + noise[0]
weight = 2 * np.maximum(age, 0) + noise[1]
response = dose + weight + noise[2]
table = np.column_stack([age, dose, weight, response])

for test in ("srcov", "fisherz"):
    found = pc(table, 0.01, test, node_names=["age", "dose", "weight", "response"], show_progress=False)
    print(f"{test}: {', '.join(map(str, found.G.get_graph_edges()))}")
