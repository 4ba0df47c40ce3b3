"""Score a labeller against the experts' labels in a corpus."""
