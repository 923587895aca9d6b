"""What an inversion found: draws, derived quantities, summaries and the results folder."""
