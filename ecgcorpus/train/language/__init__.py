"""Language models of `input_ids`: a transformer, and the n-gram that it is measured against."""
