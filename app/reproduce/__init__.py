"""Each paper's published numbers and claims, beside ours."""
