"""The front end's interface, and the closed loop around it."""
