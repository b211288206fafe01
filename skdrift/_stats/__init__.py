"""The statistics: plain functions on arrays, which know nothing of estimators or frames."""
