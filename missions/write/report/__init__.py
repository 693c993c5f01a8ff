"""Write the result of `match`: its tables, what is missing, and the page that shows both."""
