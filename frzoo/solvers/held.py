"""Constants that a compiled function can take as arguments."""

import numpy as np
import pytensor.tensor as pt
from pytensor.compile.ops import TypeCastingOp
from pytensor.graph import Apply

from frzoo.arrays import Quantity


class Held(TypeCastingOp):
    """The identity on a constant. It hides the value and the length from graph rewrites."""

    # Never equal to another, or two values that happen to agree would merge and change the graph.
    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def make_node(self, constant: Quantity) -> Apply:
        """Keep the rank and the type alone."""
        return Apply(
            self, [constant], [pt.tensor(dtype=constant.dtype, shape=(None,) * constant.ndim)]
        )

    def do_constant_folding(self, fgraph: object, node: Apply) -> bool:
        """Stay in the graph."""
        return False


def held(value: Quantity) -> Quantity:
    """Put data in a graph so that it need not enter the key of the compile cache.

    A shared variable would do that too, but PyMC's predictive functions warn that it has changed.
    """
    return Held()(pt.constant(np.array(value)))
