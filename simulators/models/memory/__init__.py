"""Trading with memory, after Iori et al. (2014)."""
