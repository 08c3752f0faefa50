"""From a file of each format to tables of cells."""
