"""The block table: every audioBlockFormat of a text as a row, beside lxml's tree of the rest.

`_scan` finds the rows, `shapes` has lxml say what each shape of row means, `_rows` reads columns,
and `_write` spells rows. `sadm.adm.tree` joins the table to the outline.
"""
