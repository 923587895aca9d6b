"""Reading SEG-Y and SU files, one CMP gather at a time."""
