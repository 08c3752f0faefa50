"""What uses fits: the comparison of models, calibration, and the contract of a model."""
