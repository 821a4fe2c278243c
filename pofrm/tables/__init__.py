"""Read label tables and station exports, and give each photo its reading or class.

A table goes through `parsing` (bytes to columns), `meaning` (what each column holds) and `joining` (a value for each
photo). The modules beside them hold what these share: dates, zones, units, quantities, classes and options.

A new quirk goes in one place: a word for a heading in `headings`, a spelling of a date in `dates`, of a unit in `units`
or of a number in `parsing/numbers`, a flag in `meaning/flags`, and an arrangement of rows or columns in
`parsing/layout`, with its reshaping in `parsing/contents`.
"""
