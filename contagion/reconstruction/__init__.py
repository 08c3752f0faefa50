"""Networks rebuilt from what each bank lends and borrows in all."""
