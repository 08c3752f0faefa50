"""Finding the header, the layout and each column's role in a table."""
