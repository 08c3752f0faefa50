"""A fit and its checks in words, as one document for the terminal, a notebook and the page."""
