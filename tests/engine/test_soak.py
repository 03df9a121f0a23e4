"""The short form of `make soak`."""

from tests.engine.soak import Soak, seeded

TestSoak = Soak.TestCase
TestSoak.settings = seeded(examples=60, steps=50)
