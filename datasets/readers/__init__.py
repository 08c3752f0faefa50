"""Turn users' files into networks and balance sheets."""
