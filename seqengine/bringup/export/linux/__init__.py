"""One C program for Linux: the table and runner of `c`, the power-downs, and the C files of this folder."""

from seqengine.bringup.export.linux.program import render

__all__ = ["render"]
