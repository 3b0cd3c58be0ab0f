"""Building the disk that a lesson's [disk], [[partition]] and [[file]] describe.

Marking makes a student's disk anew, perhaps with a later release. So this package lays out every byte itself, shares no
allocator or default with the operations that users run, and must keep giving the same bytes for the same description.
"""
