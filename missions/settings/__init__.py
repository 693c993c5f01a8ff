"""What the user asks for, validated once whether it comes from flags, TOML or Python."""
