"""The MuJoCo simulation: a true robot that differs from its model, with drives, sensors and a hand.

Start at `simulation`, which steps a batch of arms by a tick. `substep` is what happens at each physics step of a tick.
"""
