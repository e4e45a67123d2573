"""Holding a log against the model of its arm, before anything is estimated from it.

An *interpretation* is one way to read a log: as the user declared it, or with faults such as another unit, sign or
order of the joints. `search` weighs interpretations by their `evidence` on a few `probes`. `verdict` then refuses the
log, warns, or lets it pass.
"""
