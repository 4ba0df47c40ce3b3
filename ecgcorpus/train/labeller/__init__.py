"""How the shipped labeller is trained and exported."""

# What cross-validation can leave out, to see what it is worth, and the first stage that uses each.
ABLATIONS = {
    "generator": "short",
    "shape-splicing": "fold",
    "splicing": "sequence",
    "atrial": "sequence",
    "annotations": "sequence",
}
