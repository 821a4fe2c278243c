"""Give each photo its value from the tables.

`variables` finds a quantity in one table, and `timelines` puts that table's rows in order of time. `stack` makes one
series of all the tables, and `join` matches the photos to it once. A table of file names is matched in `byname`.
"""
