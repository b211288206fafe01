collect_ignore = ["programs"]  # the search for doctests would run them a second time
