"""Several paths of the one transmitter: remembering them, probing them, and handing the link over."""
