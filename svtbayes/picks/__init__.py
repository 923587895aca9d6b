"""Tables of picks: from a file to checked rows and measurements, in km and s."""
