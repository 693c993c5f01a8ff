"""Validate what the user asks for, once, whether it comes from flags, TOML or Python."""
