"""Find what is to be photographed, from where it can be, and how the camera must point."""
