"""What a user writes, and what it means: the keys, the layers in which they are given, and their checks."""
