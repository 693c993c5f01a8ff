"""A region too large for one plan is split into sectors, which are planned apart and joined."""
