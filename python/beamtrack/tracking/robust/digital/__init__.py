"""What only a digital array can do, since it hears every direction in every slot."""
