"""What `match` writes: its tables, what is missing, and the page that shows both."""
