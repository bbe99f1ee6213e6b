"""Workbooks. Calamine reads their values, but shows an error as an empty cell and allocates a sheet's whole
rectangle, so each format has a module that measures the sheets and finds their errors first.
"""
