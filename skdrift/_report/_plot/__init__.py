"""Pictures of results and refits. Matplotlib is imported only when one is drawn."""

from ._canvas import Display
from ._gains import plot_gains

__all__ = ["Display", "plot_gains"]
