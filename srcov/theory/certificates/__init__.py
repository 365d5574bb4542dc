"""Identities and inequalities between measures. The checker imports no solver."""
