"""The MuJoCo backend: a true robot that differs from its model, with drives, sensors and a hand."""
