"""A result is worded once, as a document that the terminal, a notebook and a page each render."""
