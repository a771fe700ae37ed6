"""Files: tables, ensembles and exact values, in one checksummed HDF5 container."""
