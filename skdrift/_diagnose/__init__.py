"""What went wrong: which way the errors lean, how much is the mix, and which input broke."""

from ._decompose import decompose
from ._explain import explain
from ._metrics import compare_metrics

__all__ = ["compare_metrics", "decompose", "explain"]
