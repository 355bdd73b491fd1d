"""Demand from a CSV, TSV or xlsx table, as rows of origin, destination and flow or as a matrix.

A file becomes sheets of cells, a layout says which cells are flows and totals, and those become numbers.
"""
