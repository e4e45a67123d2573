"""Robot files from URDF and MJCF descriptions.

An import has four steps. `sources` reads a description into a `tree` of links. `chain` picks the arm out of that tree.
`conversion` makes a robot of the arm, and assumes what the description lacks. `visual_meshes` adds its appearance.
"""
