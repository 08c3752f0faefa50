"""What users meet: the command line, the plots, the report and the papers' experiments."""
