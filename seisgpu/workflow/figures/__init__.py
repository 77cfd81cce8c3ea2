"""One module for each kind of file, whose `draw` reads it and returns its figures by name."""
