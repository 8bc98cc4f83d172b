"""How faithful the virtual walkers are, and how the search does on them."""
