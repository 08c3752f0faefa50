"""Tests of statistics and motifs against null models."""
