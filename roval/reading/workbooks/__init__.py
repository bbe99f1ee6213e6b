"""Workbooks, whose values Calamine reads.

Calamine shows an error as an empty cell, and allocates a sheet's whole rectangle. So each format has a module
that first measures the sheets and finds their errors.
"""
