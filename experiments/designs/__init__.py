"""`auto` and its rivals on the three worked examples, and on a space of reals."""
