"""The published experiments of models/, rerun and set beside their papers."""
