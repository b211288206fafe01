"""A made-up log to try the command on."""

from __future__ import annotations

import datetime as dt
import os
import random
import sys
import uuid
from pathlib import Path

from ._messages import Refusal, say

_START, _FAILURE, _DAYS, _ROWS_A_DAY = dt.date(2025, 1, 1), dt.date(2025, 3, 20), 100, 60
_REGIONS = {"north": 40, "south": 55, "east": 35, "west": 70}
_CHANNELS = {"shop": 1.0, "web": 1.3, "phone": 0.6}


def sample_log(seed: int) -> str:
    """Sales and forecasts. From 20 March on, the web sells more in the south than forecast."""
    rng = random.Random(seed)
    lines = ["date,region,channel,price,promotion,forecast,sales"]
    for day in range(_DAYS):
        date = _START + dt.timedelta(day)
        for _ in range(_ROWS_A_DAY):
            region, channel = rng.choice(list(_REGIONS)), rng.choice(list(_CHANNELS))
            price, promotion = round(rng.uniform(5, 50), 2), rng.random() < 0.2
            forecast = _REGIONS[region] * _CHANNELS[channel] * (1.3 - price / 100) + 12 * promotion
            sales = forecast * rng.gauss(1, 0.1)
            if date >= _FAILURE and (region, channel) == ("south", "web"):
                sales *= 1.4
            lines.append(
                f"{date},{region},{channel},{price:.2f},{promotion},{forecast:.1f},{sales:.0f}"
            )
    return "\n".join(lines) + "\n"


def write_sample(name: str, seed: int) -> None:
    """Whole or not at all, and over no other file: that could be somebody's real log."""
    content, path = sample_log(seed).encode(), Path(name).expanduser()
    if name == "-":
        sys.stdout.buffer.write(content)
        return
    is_same = path.is_file() and path.stat().st_size == len(content)
    if os.path.lexists(path) and not (is_same and path.read_bytes() == content):
        raise Refusal(f"{name} exists already. Choose another name, or remove it.")
    draft = path.with_name(f".skdrift-{uuid.uuid4().hex}.tmp")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    except OSError as error:
        raise Refusal(f"Cannot write {name}: {error.strerror}.") from None
    finally:
        draft.unlink(missing_ok=True)
    say(
        f"Wrote {name}: {_DAYS * _ROWS_A_DAY:,} made-up sales. The forecast fails from {_FAILURE} "
        "on, where region = south and channel = web."
    )
