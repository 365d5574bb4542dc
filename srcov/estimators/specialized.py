"""The engine for terms that are proved to be multiples of a known form. `_METHODS_OF` lists their estimators."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from ..data.sample import Sample
from ..language import declarations
from ..language.forms import Form, KnownForm
from ..language.measures.algebra import Part
from ..runtime.work import Work
from ..theory.proofs.recognition import recognise
from .bivariate import hoeffding, rho, tau, tau_star
from .kernels import kernel_pairs
from .method import CONSTANT, Declined, Method, Task
from .orthants import cut_sets, joint_minors, product_minors, tau_star_extensions


def _minor_methods(form: Form, task: Task) -> list[Method]:
    assert form.minor is not None
    if form.dims == (1, 1):
        return hoeffding.methods(form, task)
    if len(form.minor.blocks) == 1:
        return joint_minors.methods(form, task)
    return product_minors.methods(form, task)


def _r_methods(form: Form, task: Task) -> list[Method]:
    if task.hybrid:
        return kernel_pairs.methods(form, task)
    if form.dims == (1, 1):
        return hoeffding.methods(form, task)
    return product_minors.methods(form, task) + cut_sets.methods(form, task) + kernel_pairs.methods(form, task)


def _zeros(x: np.ndarray, ys: np.ndarray) -> list[int]:
    return [0] * len(ys)


def _zeros_by_row(sample: Sample, work: Work) -> np.ndarray:
    return np.zeros(sample.n)


def _zero_methods(form: Form, task: Task) -> list[Method]:
    return [Method("the kernel is identically zero", CONSTANT, 0, 0, 0, batch=_zeros, leave_one_out=_zeros_by_row)]


_METHODS_OF: dict[KnownForm, Callable[[Form, Task], list[Method]]] = {
    declarations.TAU: tau.tau_methods,
    declarations.TAU_SQUARED: tau.tau_squared_methods,
    declarations.RHO: rho.rho_methods,
    declarations.RHO_HALF: rho.half_methods,
    declarations.TAU_STAR: tau_star.methods,
    declarations.D: _minor_methods,
    declarations.R: _r_methods,
    declarations.SQUARED_MINOR: _minor_methods,
    declarations.TAU_STAR_P: partial(tau_star_extensions.methods, joint=False),
    declarations.TAU_STAR_J: partial(tau_star_extensions.methods, joint=True),
    declarations.ORTHANT: kernel_pairs.methods,
    declarations.ZERO: _zero_methods,
}


def form_methods(form: Form, factor: Fraction, task: Task) -> list[Method]:
    """The methods for `factor` times `form`."""
    offered = _METHODS_OF[form.kind](form, task)
    if form.is_zero:  # It reads no column, and every statistic of it is 0.
        return offered
    suitable = [method for method in offered if method.hybrid == task.hybrid]
    if not suitable and task.hybrid:
        raise Declined(f"{form.name} has no hybrid statistic")
    if not suitable:
        raise Declined(f"{form.name} with dims {form.dims} has too many cut points to list")
    if task.leave_one_out and not (suitable := [method for method in suitable if method.leave_one_out]):
        raise Declined(f"{form.name} has no leave-one-out values on so few rows")
    return [replace(method, factor=method.factor * factor, columns=form.columns) for method in suitable]


def methods(term: Part, task: Task) -> list[Method]:
    match = recognise(term, task.dims)
    if match.undecided:
        raise Declined(f"recognition is undecided: {match.undecided}")
    if match.form is None:
        raise Declined("it is no known form")
    return form_methods(match.form, match.factor, task)
