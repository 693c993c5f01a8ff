"""Serve a page on which a mission is drawn, over the same API as the command line."""
