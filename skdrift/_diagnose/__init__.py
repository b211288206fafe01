"""What went wrong: which way the errors lean, how much is the mix, and which input broke."""

from ._decompose import decompose
from ._explain import explain, with_metrics
from ._metrics import compare_metrics
from ._suspects import find_suspects

__all__ = ["compare_metrics", "decompose", "explain", "find_suspects", "with_metrics"]
