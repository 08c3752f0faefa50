"""One module a benchmark, each with `run() -> list[Result]`."""
