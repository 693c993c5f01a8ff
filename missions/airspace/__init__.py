"""Find where a drone may fly, and the legs that it can take there, in a local metric frame."""
