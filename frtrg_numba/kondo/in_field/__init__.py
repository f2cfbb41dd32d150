"""Our own theory for a magnetic field."""
