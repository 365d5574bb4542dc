"""Loops that run as machine code when that pays, and as plain Python when it does not.

`jit` has the decorator, and the rule that chooses. `plain` runs a loop without numba. `fingerprints` and `store`
keep machine code between processes. `wide`, `lanes` and `memory` are what loops can use besides NumPy.
Only `native` imports numba, and nothing imports `native` until some loop is needed as machine code.
"""
