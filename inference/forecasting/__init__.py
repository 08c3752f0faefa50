"""Forecasts of links, and their scores on periods that were held out."""
