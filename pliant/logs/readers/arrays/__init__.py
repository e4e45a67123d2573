"""Readers for files of named arrays. Each lists what its file holds, and `stored` makes the table of that."""
