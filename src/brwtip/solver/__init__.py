"""Exact values, without sampling."""
