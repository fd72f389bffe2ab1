"""A 5G cell as a front end: its SS/PBCH blocks (SSB) become the slots of a tracker."""
