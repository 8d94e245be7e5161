"""The one reader of users' tables, as people really save them.

Start at `reader.py`. It takes rows from `formats`, finds the header by `headings`, and lets
`body.py` fill a `Table`, whose cells `values` reads. `layouts` then gives the fits their records.
"""
