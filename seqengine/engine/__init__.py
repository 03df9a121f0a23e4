"""Runs the panel. `table` says what happens, and `engine` is the interface that hosts use."""
