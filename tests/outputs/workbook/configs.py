"""Configs with what the examples lack."""

DISCOUNT = {"rate": "10%", "compounding": "annual"}
PRICE = {"process": "gbm", "initial": 50, "drift": 0.02, "volatility": 0.2}
CURVE = {"values": {2026: 50, 2028: 58, 2031: 47}, "between": "linear", "after": "2%"}
JUMPS = {"rate": 0.5, "mean": 0.1, "sd": 0.1}

PLANT = {
    "start_year": 2026,
    "params": {"cost": 1000, "floor": 50, "years": 3},
    "series": {"fee": {"values": {2026: 2}, "after": 0}},
    "factors": {"price": PRICE},
    "discount": DISCOUNT,
    "project": {
        "capex": "cost",
        "spending": [0.6, 0.4],
        "life": "years",
        "revenues": {"sales": "10 * max(price, floor)"},
        "costs": {"royalty": "5% * revenue", "fee": "fee"},
    },
    "options": {"abandon": {"salvage": 5}},
}
TWO_RATES = {
    "params": {"last": 132},
    "discount": DISCOUNT,
    "project": {"capex": 100, "life": 2, "revenues": {"net": "where(age == 1, 230, -last)"}},
}
LANGUAGE = {
    "params": {
        **{"co2": 2, "R": 3, "r": 5, "rc": 7, "R1C1": 11, "TRUE": 13, "风": 17, "k": 19, "K": 23, "rate": 29},
        **{"discount_rate": 31, "off": 0, "is_late": "age > 1", "is_big": "k > 3", "p0": "age"},
        **{f"p{index + 1}": f"p{index} + 1" for index in range(95)},
    },
    "discount": DISCOUNT,
    "project": {
        "life": 3,
        "revenues": {
            "names": "age + co2 + R * r + rc * R1C1 + TRUE * 风 + k / K + rate * discount_rate + pi",
            "signs": "-age ** 2 + (-age) ^ 2 * 3 + 2 ** -age - -age - (age - k) + +age / (k / age)",
            "powers": "2 ** age ** 2 + (age - 1) ** (age - 1)",
            "tests": "((age > 1) == 1) + 2 * max(is_late, -1) + 4 * (is_big == 1) + 8 * ((age < 3) < 0.5)",
            "logic": "(age > 1 and log(age - 1) > 0) + 2 * (age < 2 or 1 / (age - 1) < 1) + 4 * (not age-2)",
            "rounding": "floor(-age / 2) + 10 * ceil(-age / 2) + 100 * ceil(age / 2) + 1000 * floor(age / 2)",
            "functions": "exp(age) + log(age) + sqrt(age) + abs(1.5 - age) + sin(age) + Cos(age) + 5% * age",
            "curve": "curve(age, [[1.5, k], [2.5, age], [2.75, 9]])",
            "switched off": "age + off * log(-age)",
            "=1+1": "at_start(t + age * (1 + t))",
            "chain": "p95",
            "long": " + ".join(f"discount_rate * {n} * age" for n in range(500)),
            "wide": f"max({', '.join(f'{n} * sin({n} * age)' for n in range(300))})",
            "deep": "(age < 3 and " * 22 + "age" + " or age > 5)" * 22,
        },
    },
}
FEATURES = {
    "processes, quarterly, stages and a level loan": {
        "start_date": "2026-04-01",
        "params": {"scale": 1.1, "mix": "around * 0.9 ** age + forecast"},
        "series": {"forecast": CURVE},
        "factors": {
            "walk": {"process": "brownian", "initial": 20, "drift": 1, "volatility": 3},
            "around": {
                "process": "log_ou",
                "expected": "forecast * scale",
                "today": 60,
                "speed": 0.4,
                "volatility": 0.2,
            },
            "grant": {"process": "event", "rate": 0.3},
            "wind": {"process": "discrete", "values": [0.8, 1.3], "probabilities": [0.4, 0.6]},
        },
        "discount": DISCOUNT,
        "horizon": {"years": 1},
        "project": {
            "capex": "400 + 2 * walk",
            "spending": [0.3, 0.3, 0.4],
            "build_time": 0.6,
            "life": 4.4,
            "payments_per_year": 4,
            "timing": "start",
            "discount": {"rate": 0.07, "compounding": "continuous"},
            "revenues": {"sales": "3 * wind * mix", "support": "grant * walk + at_start(forecast * (1 + t))"},
            "costs": {"royalty": "4% * revenue + 1% * capex"},
            "closure_cost": "forecast * scale + age",
            "tax": {"rate": 0.25, "losses": "refund", "depreciation": {"years": 4.2, "base": "0.9 * capex"}},
        },
        "financing": {"equity_rate": 0.12, "debt": {"dscr": 1.6, "rate": 0.05, "years": 3}},
        "options": {
            "stages": [
                {"name": "permit", "cost": "2% * capex + forecast / 10", "duration": 1, "success": 0.8},
                {"name": "study", "cost": 3, "optional": True},
            ]
        },
        "engine": {"method": "lsm"},
    },
    "losses carried at known prices, and equal principal": {
        "params": {"sales": 300},
        "discount": DISCOUNT,
        "project": {
            "capex": 900,
            "life": 6,
            "payments_per_year": 2,
            "revenues": {"sales": "sales * 1.03 ** t"},
            "tax": {"rate": 0.3, "losses": "carry_forward", "depreciation": {"declining": 0.5}},
        },
        "financing": {
            "equity_rate": 0.1,
            "debt": {"share": 0.6, "rate": 0.05, "years": 4, "repayment": "equal_principal"},
        },
    },
    "a continuous flow, reverting prices and a payoff of its own": {
        "params": {"kept": 0.9},
        "factors": {
            "power": {"process": "log_ou", "initial": 50, "mean": 60, "speed": 0.3, "volatility": 0.2},
            "fuel": {
                "process": "ou",
                "initial": 20,
                "mean": 25,
                "speed": 0.5,
                "volatility": 3,
                "jumps": JUMPS,
            },
        },
        "discount": DISCOUNT,
        "horizon": {"years": 1},
        "project": {
            "capex": 60,
            "life": 3,
            "timing": "continuous",
            "revenues": {"margin": "power - fuel"},
            "tax": {"rate": 0.2, "losses": "refund", "depreciation": {"years": 2.5}},
        },
        "options": {"defer": {"earliest": 1, "payoff": "kept * pv - capex"}},
    },
}
