"""Where the drones are based, and what each can reach from there."""
