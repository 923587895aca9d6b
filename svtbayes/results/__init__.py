"""What an inversion saves, and reading it back."""
