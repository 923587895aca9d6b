"""What a user asks for: init, check, predict and invert. The commands call these."""
