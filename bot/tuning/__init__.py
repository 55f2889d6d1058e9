"""Settings as admins change them: in layers, stored, and checked against what the operator allows."""
