"""Differential testing: every capable backend on many models, and each fault made minimal."""
