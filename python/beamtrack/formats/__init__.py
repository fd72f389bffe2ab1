"""Every file format: recordings, tables and calibrations."""
