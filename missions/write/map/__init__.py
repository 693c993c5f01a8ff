"""Write the review map: a page that works with no network, and a picture for reports."""
