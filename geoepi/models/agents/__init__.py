"""What the models of single people share: a full grid of agents that sums back to cells."""
