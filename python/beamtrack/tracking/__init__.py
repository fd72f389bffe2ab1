"""The particle filters and their kernels. Nothing here imports GNU Radio."""
