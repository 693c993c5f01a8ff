"""The fly stage turns a routing into sorties on one clock."""
