"""From a routing to sorties on a clock."""
