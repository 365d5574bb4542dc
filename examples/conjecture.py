"""Search for dependence that τ*_P misses. The paper conjectures that there is none; τ*_J is the control."""

import argparse
import warnings

import srcov

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--quick", action="store_true", help="search a few supports only")
supports = 3 if parser.parse_args().quick else 1000

for name, dims in [("tau_star_j", (2, 1)), ("tau_star_p", (2, 1)), ("tau_star_p", (2, 2)), ("tau_star_p", (3, 1))]:
    with warnings.catch_warnings(record=True) as searched:
        warnings.simplefilter("always")
        law = srcov.find_counterexample(name, dims, rng=0, n_supports=supports)
    print(f"\n{name}, dims {dims}")
    if law is None:
        print(searched[-1].message)
    else:
        print(law)
        print("Computed again from the definition:", srcov.population(name, law.x, law.y, law.probs))
