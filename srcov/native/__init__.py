"""Loops that run as machine code, or by NumPy while that is quicker than getting the machine code.

`jit` has the decorator, and the rule that chooses. `plain` runs a loop in the interpreter. `fingerprints` and
`store` keep machine code between processes. `wide`, `lanes` and `memory` are what loops can use besides NumPy.
Only `llvm` imports numba, and nothing imports `llvm` until some loop is needed as machine code.
"""
