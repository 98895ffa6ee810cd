"""The files of OMIE, the Iberian exchange."""
