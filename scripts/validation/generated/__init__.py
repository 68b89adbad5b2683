"""Seeded cases that mix all features at random, each judged by an independent method of lines."""
