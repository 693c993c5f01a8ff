import numba
import numpy as np

from planner.kernels.dispatch import by_field
from planner.kernels.records import layout
from planner.kernels.steps import step


@step
def measure_square(shape):
    return shape.width**2


@step
def measure_oblong(shape):
    return shape.width * shape.depth


measure = by_field("depth", measure_oblong, measure_square)


def test_a_step_is_chosen_by_its_record_and_the_other_is_never_compiled():
    """The oblong's step could not be compiled for a square, which has no depth."""
    measure_first = numba.njit(lambda shapes: measure(shapes[0]))
    assert measure_first(np.array([(3,)], layout(width=float))) == 9
    assert measure_first(np.array([(3, 5)], layout(width=float, depth=float))) == 15
