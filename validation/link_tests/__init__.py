"""Which pairs trade more, or less, than their activity explains."""
