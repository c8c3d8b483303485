"""The Python interface: the layers below, with their tables and pictures attached."""
