"""Random draws that read well in a config."""

import random


class Dice(random.Random):
    def chance(self, share):
        return self.random() < share

    def number(self, low, high):
        return float(f"{self.uniform(low, high):.3g}")

    def pick(self, *values):
        return self.choice(values)

    def weighted(self, **weights):
        return self.choices(list(weights), list(weights.values()))[0]
