"""Questions about an inventory that leave its stored runs alone."""
