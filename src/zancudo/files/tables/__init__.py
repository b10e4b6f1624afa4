"""The one reader of tables: a file as people really save it, into columns with a meaning.

`settings` says what to read; `sources` turns it into a grid of cells, through `archives` and a
module for each format, or streams a few `columns` of it; `layout` finds the header and the data
in the grid, and gives columns their meaning; `table` hands them out as text, or through `numbers`
as numbers; `filters` selects rows; `matching` finds the places that cells name.
"""
