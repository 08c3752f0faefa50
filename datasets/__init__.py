"""Networks, balance sheets, and the readers and writers for them."""
