"""Readers of what was observed over time: `cases`, `arrivals` and `weather`.

`cases` sends each file to `line_lists` or to `count_tables`, as `list_columns` decides from its
headers (`case_headers`) and the known surveillance `systems`. `times` and `places` give each row
its period and its place.
"""
