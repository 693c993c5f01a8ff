"""Problems restated as tables of all pairs, which the search and the published methods share."""
