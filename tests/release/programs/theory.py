"""The code of the first release's theory.md."""

import numpy as np
from skdrift import sequence_model

intervals = [range(a, b) for a in range(100) for b in range(a + 1, 101)]
true = (np.arange(100) >= 30) & (np.arange(100) < 60)
y = 1.5 * true + np.random.default_rng(0).normal(size=100)

found = sequence_model.scan(y, intervals, vc_dim=2)
print(sequence_model.recovery_error(found, true))
mean = sequence_model.refit(y, intervals, vc_dim=2)
