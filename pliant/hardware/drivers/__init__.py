"""One driver per device.

An arm's driver runs in the driver process, and its vendor's library is loaded only there. The wrist sensor moves
nothing, so its driver runs in the policy's process.
"""
