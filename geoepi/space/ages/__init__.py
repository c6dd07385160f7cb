"""Age bands: how many people each has in each cell, and whom they meet."""
