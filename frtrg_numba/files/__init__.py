"""Readers for files as people and their software save them.

A file passes through three packages. `formats` turns its bytes into tables, `tables` says what
their columns mean, and `choice` takes a trace or a map from them.
"""
