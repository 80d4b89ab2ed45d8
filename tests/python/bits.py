"""Prints random bit fields, and the bytes that they make in each order, as JSON."""
import json
import random

random.seed(7)
cases = []
for _ in range(200):
    fields = []
    high = low = length = 0
    for step in range(25):
        is_padding = step == 24 or random.random() < 0.1
        count = -length % 8 if is_padding else random.randint(0, random.choice([9, 53, 70, 400]))
        ones = (1 << count) - 1
        value = 0 if is_padding else random.choice([ones, random.randint(0, ones)])
        fields.append({"value": str(value), "count": count, "isPadding": is_padding})
        high = high << count | value
        low |= value << length
        length += count
    cases.append({
        "fields": fields,
        "msb": high.to_bytes(length // 8, "big").hex(),
        "lsb": low.to_bytes(length // 8, "little").hex(),
    })
print(json.dumps(cases))
