"""Files from phones and IMUs: phyphox exports and plain tables."""
