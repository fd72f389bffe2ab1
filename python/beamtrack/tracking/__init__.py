"""The particle filters: `paper`, the default method in `robust`, and the array that both see in `response`."""
