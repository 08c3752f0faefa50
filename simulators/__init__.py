"""The five models, the null models, and running many replicates."""
