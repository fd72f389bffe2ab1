"""What the blocks are built from. None of it is a block that a user places."""
