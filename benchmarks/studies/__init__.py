"""One module a study, each with `run() -> list[Result]`."""
