"""Robot files from URDF and MJCF descriptions."""
