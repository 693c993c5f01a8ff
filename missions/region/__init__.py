"""A region too large for one plan: split into sectors, planned apart, and joined."""
