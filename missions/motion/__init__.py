"""The flight model is the only code, beside the check, that knows how long a drone takes."""
