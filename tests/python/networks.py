"""Short forms of distributions, for the tests' configs."""


def exp(rate):
    return {"dist": "exponential", "rate": rate}


def fixed(value):
    return {"dist": "deterministic", "value": value}
