"""From files as people save them to typed DuckDB relations.

Every file becomes a Parquet file of cells with their line numbers, or is one already. One query
counts the forms that the cells take, those counts settle each column's type, and a second query
converts. Neither query holds a name or a path of the user's.
"""
