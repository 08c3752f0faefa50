"""From rows to loans: two reports of one, what is outstanding, mergers and gaps."""
