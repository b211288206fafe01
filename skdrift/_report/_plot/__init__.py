"""Pictures of results and refits. Matplotlib is imported only when one is drawn."""

from ._canvas import Display
from ._forward import plot_forward
from ._gains import plot_gains

__all__ = ["Display", "plot_forward", "plot_gains"]
