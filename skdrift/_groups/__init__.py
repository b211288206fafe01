"""The detector's two steps: form the groups, then test them."""

from ._examine import examine
from ._grouping import check_groups, prepare_groups
from ._locate import locate

__all__ = ["check_groups", "examine", "locate", "prepare_groups"]
