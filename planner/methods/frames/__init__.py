"""The parts that several published methods share."""
