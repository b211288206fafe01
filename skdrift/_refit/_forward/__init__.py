"""A repair that is validated forward in time.

periods (cut the log) -> origins (at the start of each period, fit candidates on the rows before it)
-> stacking (weigh them by their loss in the periods that followed) -> choice (which regions keep
their stack) -> replay (do all that for the past periods too, and report what it gained).
"""
