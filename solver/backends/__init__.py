"""The only importers of HiGHS and Clarabel."""
