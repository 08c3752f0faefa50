"""Where the first release kept `Runner`, for scripts that import it from here."""

from .parallel.runner import Runner

__all__ = ["Runner"]
