"""Results for people: plain words, text tables, figures and the HTML page."""
