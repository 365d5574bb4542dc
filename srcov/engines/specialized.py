"""The engine for terms that are proved to be multiples of a known form."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from ..measures.algebra import SRC
from ..proofs.recognition import Form, recognise
from .forms import bivariate, cut_sets, hoeffding, joint_minors, product_minors, tau_star_extensions
from .method import Declined, Method, Task


def _zeros(x: np.ndarray, ys: np.ndarray) -> list[int]:
    return [0] * len(ys)


def form_methods(form: Form, factor: Fraction, task: Task) -> list[Method]:
    """The ways to compute `factor` times `form`."""
    if form.name == "zero":
        return [Method("the kernel is identically zero", "O(1)", 0, 0, 0, batch=_zeros)]
    if form.dims == (1, 1):
        methods = (bivariate.methods if form.minor is None else hoeffding.methods)(form, task)
    elif form.minor is None:
        methods = tau_star_extensions.methods(form, task)
    elif len(form.minor.blocks) == 1:
        methods = joint_minors.methods(form, task)
    else:
        methods = product_minors.methods(form, task) + cut_sets.methods(form, task)
    if not methods:
        raise Declined(f"{form.name} with dims {form.dims} has too many cut points to list")
    return [replace(method, factor=method.factor * factor, columns=form.columns) for method in methods]


def methods(term: SRC, task: Task) -> list[Method]:
    match = recognise(term, task.dims)
    if match.form is None:
        raise Declined(f"recognition is undecided: {match.undecided}" if match.undecided else "it is no known form")
    return form_methods(match.form, match.factor, task)
