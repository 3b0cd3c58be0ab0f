"""Field tables and codecs. Pure: no I/O."""
