"""Logs of real arms: reading them, writing them, and running estimators on them.

A log is read in two steps. `reading.read_table` turns a file of any format into a `Table` with Pliant's column names.
`recording.read_recording` then checks that table against a robot, and gives a `Recording` in SI units.
"""
