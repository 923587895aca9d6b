"""Output folders: what is saved, saving it safely, and reading it back."""
