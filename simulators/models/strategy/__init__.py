"""The strategy model of Berardi and Tedeschi (2017)."""
