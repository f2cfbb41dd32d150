"""Readers for files as people and their software save them."""
