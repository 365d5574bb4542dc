"""The group H of a measure, validated and kept as plain tuples."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from sympy.combinatorics import Permutation, PermutationGroup

MAX_GROUP_ORDER = 50_000

Images = tuple[int, ...]


@dataclass(frozen=True)
class SignedGroup:
    """A group with as many odd as even elements, each a (sign, images) pair. The identity comes first."""

    elements: tuple[tuple[int, Images], ...]
    generators: tuple[Images, ...] = field(compare=False)

    @property
    def degree(self) -> int:
        return len(self.elements[0][1])

    @property
    def moved(self) -> set[int]:
        return {point for images in self.generators for point, image in enumerate(images) if image != point}

    def to_sympy(self) -> PermutationGroup:
        return sympy_group(self.generators, self.degree)

    def renamed(self, order: int, places: Sequence[int]) -> list[Images]:
        """The generators on `order` points, with each moved point p renamed ``places[p]``."""
        result = []
        for images in self.generators:
            renamed = {places[point]: places[images[point]] for point in self.moved}
            result.append(tuple(renamed.get(point, point) for point in range(order)))
        return result


def sympy_group(generators: Iterable[Sequence[int]], degree: int) -> PermutationGroup:
    """The group that lists of images generate, which is trivial if there are none."""
    return PermutationGroup([Permutation(list(images)) for images in generators] or [Permutation(degree - 1)])


def written(group: PermutationGroup, shift: int = 0) -> str:
    """The group as Python source, with `shift` added to each point."""
    generators = [
        "Permutation" + "".join(str(tuple(point + shift for point in cycle)) for cycle in generator.cyclic_form)
        for generator in group.generators
        if not generator.is_Identity
    ]
    return f"PermutationGroup({', '.join(generators)})"


def signed_group(group: object, order: int) -> SignedGroup:
    """Check that `group` can be the H of a measure on `order` points."""
    if not isinstance(group, PermutationGroup):
        raise TypeError(
            f"group must be a sympy PermutationGroup, such as PermutationGroup(Permutation(0, 1)), "
            f"not {type(group).__name__}"
        )
    moved = {point for generator in group.generators for point in generator.support()}
    if moved and max(moved) >= order:
        message = (
            f"group moves point {max(moved)}, but the indicators have order {order}, "
            f"so their points are 0 to {order - 1}"
        )
        if 0 not in moved and max(moved) == order:
            message += f". The paper counts from 1; the 0-based form is {written(group, -1)}"
        raise ValueError(message)
    generators = tuple((*g.array_form, *range(g.size, order))[:order] for g in group.generators)
    signs = [generator.signature() for generator in group.generators]
    if -1 not in signs:
        raise ValueError(
            f"group must have as many odd as even elements, but has {group.order()} even and 0 odd. "
            "Add an odd generator, such as a transposition"
        )
    found = {tuple(range(order)): 1}
    queue = list(found)
    for element in queue:  # Listing with a cap refuses a huge group sooner than sympy can find its order.
        for images, sign in zip(generators, signs):
            product = tuple([images[point] for point in element])
            if product not in found:
                found[product] = sign * found[element]
                queue.append(product)
        if len(found) > MAX_GROUP_ORDER:
            raise ValueError(f"group has more than {MAX_GROUP_ORDER:,} elements, which is the limit")
    return SignedGroup(tuple((found[images], images) for images in sorted(found)), generators)
