"""Running many replicates, with the same result on any number of workers."""
