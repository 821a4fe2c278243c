"""Read label tables and station exports, and give each photo its reading or class.

A table goes through `parsing` (bytes to columns), `meaning` (what each column holds) and `joining` (a value for each
photo). The modules beside them hold what these share: dates, zones, units, quantities, classes and options.
"""
