"""Small shared parts with no knowledge of robots: checks, files, compilation and maths."""
