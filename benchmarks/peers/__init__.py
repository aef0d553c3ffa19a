"""Other optimal-control tools on the problems with known values. Nothing here imports bioecon."""
