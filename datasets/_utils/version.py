"""The package version, in the lowest layer so that saved files can record it."""

VERSION = "0.1.0"
