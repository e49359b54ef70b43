"""Measurements of mclib: its speed beside its peers, and its intervals' coverage."""
