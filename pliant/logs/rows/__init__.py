"""What is done to the rows of a table, whatever file they came from: sifting them, and bringing them to one clock."""
