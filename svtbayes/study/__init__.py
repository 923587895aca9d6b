"""The study: its file, priors and noise, and the hypotheses that they define."""
