"""Every change to a disk. An operation is a function that takes the `Disk`, holds its guards and returns an `Outcome`.

The commands, the editor and the Python API only ask and show.
"""
