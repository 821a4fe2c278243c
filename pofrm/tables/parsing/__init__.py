"""Turn a file's bytes into named columns of cells.

`textfiles` and `workbooks` give sheets, `layout` and `headers` find the table in each, and `contents` runs them all.
"""
